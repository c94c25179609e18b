"""The commands for a platform's owner: `costs`, `fixes`, `size` and `regressions`."""

from typing import TYPE_CHECKING, Annotated

import typer

from sparklog import config
from sparklog.cli.blocks import show_blocks
from sparklog.cli.options import DatabaseOption, Format, FormatOption, LimitOption, RunArgument
from sparklog.cli.rows import print_query, print_rows
from sparklog.errors import UsageError
from sparklog.reports.fleet.fixes import DAYS
from sparklog.store.results import read_rows

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_PRICE = "Default: the one in sparklog.toml."
CoreHour = Annotated[
    float | None, typer.Option(metavar="PRICE", help=f"The price of a core for an hour. {_PRICE}")
]
GibHour = Annotated[
    float | None, typer.Option(metavar="PRICE", help=f"The price of a GiB for an hour. {_PRICE}")
]
_BY = (
    "application, user, queue, tag, tag:KEY, month, run, query or phase. Join several with commas."
)
_ROWS = 20


def costs(
    by: Annotated[str, typer.Option(metavar="GROUPS", help=_BY)] = "application",
    core_hour: CoreHour = None,
    gib_hour: GibHour = None,
    limit: LimitOption = None,
    output_format: FormatOption = Format.table,
    db: DatabaseOption = None,
) -> None:
    """Show the cores and memory that applications held, and what that cost."""
    from sparklog.reports.fleet.costs import costs_query, costs_report

    prices = config.prices(core_hour, gib_hour)
    query = costs_query([it.strip() for it in by.split(",")], prices)
    with _connect(db) as con:
        if output_format is Format.table:
            show_blocks(costs_report(read_rows(con, query), prices, _shown(limit)))
        else:
            print_query(con, query, [], output_format, limit)


def fixes(
    core_hour: CoreHour = None,
    gib_hour: GibHour = None,
    days: Annotated[int, typer.Option(min=1, max=36_500, help="The period of the savings.")] = DAYS,
    done: Annotated[
        bool, typer.Option("--done", help="Only the fixes that were made, with what they saved.")
    ] = False,
    limit: LimitOption = None,
    output_format: FormatOption = Format.table,
    db: DatabaseOption = None,
) -> None:
    """List what to fix first over all applications, the largest saving first."""
    from sparklog.reports.fleet.fixes import fixes_query, fixes_report

    prices = config.prices(core_hour, gib_hour)
    with _connect(db) as con:
        if output_format is Format.table:
            rows = read_rows(con, fixes_query(prices, days, "done" if done else None))
            show_blocks(fixes_report(rows, prices, days, _shown(limit, _ROWS // 2)))
        else:
            query = fixes_query(prices, days, "done" if done else "open")
            print_query(con, query, [], output_format, limit)


def size(
    run: RunArgument = None,
    deadline: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The cheapest size that ends within this, such as 30m."),
    ] = None,
    core_hour: CoreHour = None,
    gib_hour: GibHour = None,
    output_format: FormatOption = Format.table,
    db: DatabaseOption = None,
) -> None:
    """Say which executors and memory the run's application should ask for."""
    from sparklog.cli.runs import finder
    from sparklog.reports.fleet.sizes import size_of_application, size_report
    from sparklog.store.database import kept_open
    from sparklog.store.selection import length_of_time

    length = length_of_time(deadline or "")
    if deadline is not None and not length:
        raise UsageError(f"--deadline takes a time such as 90s, 30m or 1h30m, not {deadline!r}")
    deadline_ms = length.total_seconds() * 1000 if length else None
    prices = config.prices(core_hour, gib_hour)
    with kept_open():
        chosen = finder(db).latest(run or None)
        with _connect(chosen.store.path) as con:
            row = size_of_application(con, chosen.scope.run_id, prices, deadline_ms)
    if output_format is Format.table:
        show_blocks(size_report(row, prices, deadline_ms))
    else:
        print_rows(list(row), [list(row.values())], output_format)


def regressions(
    limit: LimitOption = None, output_format: FormatOption = Format.table, db: DatabaseOption = None
) -> None:
    """List the applications that got slower, since when, and why."""
    from sparklog.reports.fleet.regressions import QUERY, regressions_report

    with _connect(db) as con:
        if output_format is Format.table:
            show_blocks(regressions_report(read_rows(con, QUERY), _shown(limit)))
        else:
            print_query(con, QUERY, [], output_format, limit)


def _connect(db: str | None) -> "DuckDBPyConnection":
    from sparklog.store.database import connect

    return connect(db)


def _shown(limit: int | None, usual: int = _ROWS) -> int:
    return usual if limit is None else limit
