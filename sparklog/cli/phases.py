"""The `phases` command."""

from typing import TYPE_CHECKING, Annotated

import typer

from sparklog import units
from sparklog.api import listings
from sparklog.cli import options
from sparklog.cli.iterations import show_iterations
from sparklog.cli.options import Format
from sparklog.cli.rows import print_query
from sparklog.cli.runs import opened_run
from sparklog.cli.summary import (
    point_to_streams,
    show_cause_totals,
    show_heading,
    show_phase_totals,
)
from sparklog.cli.terminal import show
from sparklog.errors import UsageError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from sparklog.store.selection import Scope

_MOST_PHASES = 25
_MOST_CAUSES = 10


def phases(
    run: options.RunArgument = None,
    steps: Annotated[bool, typer.Option("--steps", help="Split each phase by step.")] = False,
    causes: Annotated[
        bool, typer.Option("--causes", help="Split each phase by query, stage and cause.")
    ] = False,
    trial: options.TrialOption = None,
    job_group: options.JobGroupOption = None,
    since: options.SinceOption = None,
    until: options.UntilOption = None,
    output_format: options.FormatOption = Format.table,
    db: options.DatabaseOption = None,
) -> None:
    """Show a run's time by phase, cause and iteration."""
    from sparklog.store.selection import narrowed

    if steps and causes:
        raise UsageError("give --steps or --causes, not both")
    with opened_run(run, db) as (con, whole):
        scope = narrowed(con, whole, trial, job_group, since, until)
        if output_format is Format.table:
            show_heading(con, scope)
            show()
        if causes:
            query = listings.causes(scope)
            print_query(con, query, [], output_format, hidden=("run_id",))
        elif steps or output_format is not Format.table:
            query = listings.phases(scope, steps)
            print_query(con, query, [], output_format, hidden=("run_id", "position"))
        else:
            show_phase_totals(con, scope, _MOST_PHASES)
            show_cause_totals(con, scope, _MOST_CAUSES)
            show_iterations(con, scope)
            _show_origin(con, scope)
            point_to_streams(con, scope.run_id)


def _show_origin(con: "DuckDBPyConnection", scope: "Scope") -> None:
    sources = con.execute(
        "SELECT named_by FROM job_phases WHERE run_id = ? AND named_by <> 'mark' "
        "GROUP BY ALL ORDER BY count(*) DESC, named_by",
        [scope.run_id],
    ).fetchall()
    show()
    show("driver is the time in which no task ran. other is the time that no phase claims.")
    query = "SELECT count(*) FROM ingest_warnings WHERE run_id = ?"
    if faults := con.execute(query, [scope.run_id]).fetchall()[0][0]:
        show(f"Times may be off: see the log's {units.plural(faults, 'row')} in ingest_warnings.")
    if sources:
        names = " or ".join(source for (source,) in sources)
        show(f"The log has no phase marks, so phases are named by {names}.")
