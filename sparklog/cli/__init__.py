"""The `sparklog` command. Each command imports what it needs when it runs, so help is quick."""

import os
import sys
from typing import Annotated

import typer

import sparklog
from sparklog.cli import (
    compare,
    dashboard,
    diagnose,
    ingest,
    listings,
    phases,
    predict,
    remove,
    sql,
)
from sparklog.cli.terminal import say
from sparklog.errors import SparklogError, UsageError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

COMMANDS = (
    ingest.ingest,
    dashboard.dashboard,
    phases.phases,
    diagnose.diagnose,
    predict.predict,
    compare.compare,
    listings.runs,
    listings.jobs,
    listings.stages,
    listings.queries,
    sql.sql,
    sql.schema,
    sql.export,
    remove.remove,
)
for command in COMMANDS:
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sparklog {sparklog.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Where did the time go? Reads Spark event logs, with no JVM.

    Start with: sparklog dashboard EVENT_LOG --open
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="sparklog")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except SparklogError as error:
        _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        duckdb = sys.modules.get("duckdb")
        # Such as a damaged file, or too little memory; the rest are our bugs.
        if not (duckdb and isinstance(error, duckdb.OperationalError)):
            raise
        _fail(str(error).partition("\n")[0])


def _fail(message: str, exit_code: int = 1) -> None:
    say(f"error: {message}")
    sys.exit(exit_code)
