"""Warnings about stored runs. They go to the logger `sparklog`, which the commands print."""

import logging
from collections import defaultdict
from typing import TYPE_CHECKING

from sparklog.reports.cells import printable

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from sparklog.ingestion.outcomes import IngestResult

_LISTED = 30

_log = logging.getLogger("sparklog")


def warn(text: str) -> None:
    _log.warning(printable(text))


def warn_if_outdated(con: "DuckDBPyConnection", run_ids: list[str] | None = None) -> None:
    """Warn of runs that an older sparklog stored. With no run ids, all stored runs are checked."""
    query = "SELECT run_id, message FROM internal.outdated_runs ORDER BY run_id"
    wanted = None if run_ids is None else set(run_ids)
    runs_by_message = defaultdict(list)
    for run_id, message in con.execute(query).fetchall():
        if wanted is None or run_id in wanted:
            runs_by_message[message].append(run_id)
    for message, (first, *others) in runs_by_message.items():
        warn(f"warning: {first}{f' and {len(others):,} more' if others else ''}: {message}")


def warn_of_faults(con: "DuckDBPyConnection", result: "IngestResult") -> None:
    """Warn of damage in the logs that were just stored, and of those that were not used."""
    rows = con.execute(
        "SELECT run_id, place, message, kind FROM ingest_warnings "
        "WHERE run_id IN (SELECT unnest(?)) ORDER BY run_id",
        [[run.run_id for run in result.runs if run.is_news]],
    ).fetchall()
    sources = {run.run_id: run.source for run in result.runs}
    lines = [
        f"warning: {f'{sources[run_id]}, ' if kind.endswith('_events') else ''}{place}: {message}"
        for run_id, place, message, kind in rows
    ]
    lines += unused_input(result)
    for line in lines[:_LISTED]:
        warn(line)
    if len(lines) > _LISTED:
        warn(f"({len(lines) - _LISTED:,} more; the table ingest_warnings has every warning)")


def unused_input(result: "IngestResult") -> list[str]:
    older = [
        f"warning: {run.source}: the stored log of {run.run_id} has more events, so it was kept"
        for run in result.runs
        if run.outcome == "older"
    ]
    return older + [f"skipped: {problem}" for problem in result.skipped]
