"""The `streams` command."""

from collections.abc import Callable, Sequence
from textwrap import wrap
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sparklog import units
from sparklog.cli import options
from sparklog.cli.options import Format
from sparklog.cli.rows import print_query
from sparklog.cli.runs import opened_run
from sparklog.cli.summary import show_heading
from sparklog.cli.terminal import printable, show, show_table
from sparklog.errors import UsageError

if TYPE_CHECKING:
    from sparklog.store.streams import Row

_MOST_ROWS = 20
_MOST_STREAMS = 10
_WIDTH = 100


def streams(
    run: options.RunArgument = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Only this stream, by name or id.")
    ] = None,
    since: options.SinceOption = None,
    until: options.UntilOption = None,
    output_format: options.FormatOption = Format.table,
    db: options.DatabaseOption = None,
) -> None:
    """Show a run's streaming queries over time: rates, batches, state and backlog."""
    from sparklog.pages.query import QueryResult
    from sparklog.store import streams as queries
    from sparklog.store.selection import narrowed

    with opened_run(run, db) as (con, whole):
        scope = narrowed(con, whole, None, None, since, until)
        found = QueryResult(con, queries.facts(scope, name)).rows
        if name is not None and not found:
            raise UsageError(f"run {scope.run_id} has no stream with the name or id {name!r}")
        if output_format is not Format.table:
            print_query(con, queries.batches(scope, name), [], output_format)
            return
        show_heading(con, scope)
        series = QueryResult(con, queries.series(scope, _MOST_ROWS)).by("stream_id")
    for stream in found[:_MOST_STREAMS]:
        show()
        show(f"Stream {stream['name']}: {queries.outline(stream)}")
        for line in queries.details(stream):
            _show_wrapped(line)
        _show_series(stream, series[stream["stream_id"]])
    show()
    if rest := found[_MOST_STREAMS:]:
        _show_wrapped(f"Choose others with --name: {', '.join(it['name'] for it in rest)}", "")
    if any(stream["has_progress"] for stream in found):
        show("in/s, done/s: rows that arrived and were processed, per second. Times are UTC.")
        show("sparklog diagnose says whether a stream falls behind, and what to change.")
    elif not found:
        show("The log has no Structured Streaming query.")


def _show_wrapped(text: str, margin: str = "  ") -> None:
    for line in wrap(printable(text), _WIDTH, initial_indent=margin, subsequent_indent="    "):
        show(line)


def _show_series(stream: "Row", points: "Sequence[Row]") -> None:
    from sparklog.store.streams import BACKLOG_READERS, batch_range, rate

    if not points:
        return
    is_grouped = any(point["batches"] > 1 for point in points)
    has_days = points[0]["started_at"].date() != points[-1]["started_at"].date()
    readers: dict[str, tuple[str, Callable[[Any], str]]] = {
        "started_at": ("start", ("{:%m-%d %H:%M}" if has_days else "{:%H:%M:%S}").format),
        "input_rows": ("rows", units.count),
        "input_rows_per_second": ("in/s", rate),
        "processed_rows_per_second": ("done/s", rate),
        "duration_ms": ("took", units.duration),
        **({"longest_ms": ("longest", units.duration)} if is_grouped else {}),
        "offsets_ms": ("offsets", units.duration),
        "planning_ms": ("planning", units.duration),
        "batch_ms": ("running", units.duration),
        "commit_ms": ("commits", units.duration),
    }
    levels: dict[str, tuple[str, Callable[[Any], str]]] = {
        "state_rows": ("state rows", units.count),
        "state_bytes": ("state size", units.size),
        "watermark_lag_ms": ("watermark lag", units.duration),
        "backlog": ("backlog", BACKLOG_READERS.get(stream["backlog_unit"], units.count)),
    }
    # Two tables, because one would be wider than most terminals.
    for columns in (readers, {"started_at": readers["started_at"]} | levels):
        filled = {k: v for k, v in columns.items() if any(it[k] is not None for it in points)}
        if len(filled) > 1:
            header = ["batch", *(title for title, _ in filled.values())]
            rows = [
                [batch_range(point), *(read(point[key]) for key, (_, read) in filled.items())]
                for point in points
            ]
            show()
            show_table(header, rows, right=range(len(header)), indent=2)
    if is_grouped:
        _show_wrapped(
            "Each row has the mean of its batches, and the state, lag and backlog of the last. "
            "Use --since and --until to see a shorter time."
        )
