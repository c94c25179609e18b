"""The `ccf` command. Heavy imports wait until a command needs them."""

import logging
import sys
from typing import Annotated

import typer

from ccf.cli.generate import generate
from ccf.cli.run import engines, run
from ccf.cli.sweep import sweep
from ccf.cli.workloads import COMMANDS
from ccf.errors import CcfError, UsageError
from ccf.terminal import say

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (run, engines, generate, sweep, *COMMANDS):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        import sparklog

        print(f"ccf {sparklog.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Connected components on Spark, with every step named for sparklog."""


def main() -> None:
    # py4j and pyspark log a stack trace for each failure that is reported below anyway.
    handler = logging.StreamHandler()
    handler.addFilter(logging.Filter("sparklog"))
    logging.basicConfig(handlers=[handler], format="%(message)s")
    try:
        app(prog_name="ccf")
    except CcfError as error:
        say(f"error: {error}")
        sys.exit(2 if isinstance(error, UsageError) else 1)
