"""`ccf sweep`."""

import math
import signal
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ccf.errors import CcfError
from ccf.terminal import printable, say

if TYPE_CHECKING:
    from ccf.sweep.runner import Report

_INTERRUPTED = 130


def sweep(
    plan_file: Annotated[
        Path, Argument(metavar="PLAN.toml", help="A TOML file of graphs, options and repeats.")
    ],
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="DIR", help="The results' folder. Default: the plan's name."
        ),
    ] = None,
    stop_after: Annotated[
        float | None,
        Option(min=0, metavar="MINUTES", help="Start no further cell after this long."),
    ] = None,
    timeout: Annotated[
        float | None,
        Option(min=0.001, metavar="SECONDS", help="Stop a cell after this long, and go on."),
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the plan and its graphs, and list its cells.")
    ] = False,
) -> None:
    """Run an experiment: every variant on every graph, with repeats.

    Writes DIR/index.html and DIR/sparklog.duckdb, in which each cell is a labelled trial. Run it
    again to resume, or to retry the cells that failed.
    """
    from ccf.spark.session import require_spark

    if not dry_run:
        require_spark()
    from ccf.sweep.folder import Folder
    from ccf.sweep.keys import about
    from ccf.sweep.plan import read_plan
    from ccf.sweep.rehearsal import rehearse
    from ccf.sweep.results import summary_lines
    from ccf.sweep.runner import run_sweep
    from ccf.sweep.schedule import cells_of

    plan = read_plan(plan_file)
    plan = replace(plan, timeout=timeout or plan.timeout)
    folder = Folder(output or Path(plan_file.stem))
    with about(str(plan_file)):
        plan.check_graphs()
        if dry_run:
            rehearse(plan)
    for note in plan.notes:
        say(note)
    if dry_run:
        folder.check(plan)
        for cell in cells_of(plan):
            print(printable(f"{cell.name}, repeat {cell.repeat}"))
        return

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    seconds = math.inf if stop_after is None else stop_after * 60
    with folder.claimed(plan):
        report = run_sweep(plan, f"ccf sweep {plan_file.stem}", folder, say, seconds)
        print(*summary_lines(report.results, list(plan.graphs)), sep="\n", flush=True)
        if report.trials:
            folder.draw(report.trials)
            print(printable(f"Dashboard: {folder.page}"))
            print(printable(f"Database: {folder.database}"))
    _conclude(report, folder.table)


def _conclude(report: "Report", table: Path) -> None:
    from ccf.sweep.results import disagreements

    statuses = [result.status for result in report.results]
    problems = disagreements(report.results)
    if not problems and statuses.count("ok") > 1:
        say("All variants and repeats gave the same answers.")
    if pending := statuses.count("pending"):
        say(f"{pending} of {len(statuses)} cells are left. Run the same command to resume.")
    if failed := statuses.count("failed"):
        problems.append(f"{failed} of {len(statuses)} cells failed; {table} says why")
    if problems:
        raise CcfError(". ".join(problems) + ".")
    if report.interrupted:
        raise Exit(_INTERRUPTED)
