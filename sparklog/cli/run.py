"""The `run` command."""

from typing import Annotated

import typer

from sparklog.cli import options
from sparklog.cli.terminal import say
from sparklog.errors import SparklogError

_COMMAND_HELP = "Such as python job.py, or spark-submit with its arguments. Put -- before it."
_DIR_HELP = "Where the event log goes, unless the job has turned on one of its own."
_PACKAGE_HELP = "An installed package that counts as your own code. Repeat it for several."
_NO_LOG = (
    "The command wrote no event log here, so there is nothing to diagnose. It may have started no "
    "SparkContext, or run its driver elsewhere, as Spark Connect and --deploy-mode cluster do."
)


def run(
    command: Annotated[list[str], typer.Argument(metavar="COMMAND...", help=_COMMAND_HELP)],
    event_log_dir: Annotated[str, typer.Option(metavar="DIR", help=_DIR_HELP)] = "spark-events",
    no_source: Annotated[
        bool, typer.Option("--no-source", help="Leave the text of your lines out of the log.")
    ] = False,
    package: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_PACKAGE_HELP)] = None,
    db: options.DatabaseOption = None,
) -> None:
    """Run a Spark job unchanged with the profiler on, and then say which line to change."""
    from sparklog.profiler.launching import Options, launch

    outcome = launch(command, Options(event_log_dir, not no_source, package or []))
    if not outcome.logs:
        say(_NO_LOG)
    for log in outcome.logs:
        say(f"\nEvent log: {log}")
        _diagnose(log, db)
    if outcome.exit_code and outcome.logs:
        say(f"\nThe job's exit code was {outcome.exit_code}.")
    raise typer.Exit(outcome.exit_code)


def _diagnose(log: str, db: str | None) -> None:
    """Trouble here must not change the exit code, which is the job's."""
    import duckdb

    from sparklog.cli.diagnose import diagnose

    try:
        diagnose(log, db=db)
    except (SparklogError, duckdb.Error, OSError) as error:
        say(f"error: {error}")
    except typer.Exit:
        pass  # it has said why
