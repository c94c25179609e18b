"""The front page's sections on money: costs, fixes, sizes and regressions."""

from collections.abc import Callable

from duckdb import DuckDBPyConnection

from sparklog.config import Prices
from sparklog.pages.fleet.figures import cost_bars
from sparklog.pages.model import Block, Chart, Notice, Section
from sparklog.pages.query import QueryResult
from sparklog.pages.tables import Column, Table
from sparklog.reports.fleet import costs, fixes, money, regressions, sizes

Address = Callable[[str], str]  # of a run's page, or of an application's

LISTED = 500
_CHARTED = 12


def costs_section(
    con: DuckDBPyConnection, prices: Prices, uses: QueryResult, address: Address
) -> Section:
    """`uses` has rows of application_costs, and `address` takes an application."""
    held = QueryResult(con, f"{costs.costs_query(['application'], prices)} LIMIT {LISTED}")
    rows = [
        it | {"href": address(it["application"]), "money": money(it["cost"], prices) or None}
        for it in held.rows
    ]
    columns = [
        Column("application", "Application", link="href"),
        Column("runs", "Runs", "count"),
        Column("money", "Cost", "figure"),
        Column("core_hours", "Core-hours", "number", bar=True),
        Column("gib_hours", "GiB-hours", "number"),
    ]
    blocks: list[Block] = [Table(rows, columns, shown=8)]
    if uses.rows:
        chart = cost_bars(uses.rows[:_CHARTED])
        blocks.insert(0, Chart(chart, "The executors' core-hours by application"))
    how = f"{costs.NOT_THE_BILL} The chart shows what the executors' cores did."
    return Section("What costs the most", how, blocks, [held.sql], "Cost")


def fixes_section(
    con: DuckDBPyConnection, prices: Prices, address: Address, only: str = "true"
) -> Section:
    found = QueryResult(con, f"FROM ({fixes.fixes_query(prices, status=None)}) WHERE {only}")
    rows = [
        it
        | {"href": address(it["last_run_id"]), "promise": fixes.amount(it, "promised_", prices)}
        | {"outcome": fixes.outcome(it, prices) if it["status"] == "done" else None}
        for it in found.rows
    ]
    columns = [
        Column("application", "Application", link="href", note="owner"),
        Column("promise", "Saving"),
        Column("outcome", "No longer seen"),
        Column("title", "What is wrong", note="place"),
        Column("advice", "Change", "prose"),
    ]
    groups = ([it for it in rows if it["status"] == status][:LISTED] for status in ("open", "done"))
    blocks: list[Block] = [Table(group, columns, shown=5) for group in groups if group]
    blocks = blocks or [Notice("good", "No application's latest runs have a fix.")]
    return Section("What to fix first", fixes.period(fixes.DAYS), blocks, [found.sql], "Fixes")


def sizes_section(
    con: DuckDBPyConnection, prices: Prices, address: Address, only: str = "true"
) -> Section:
    given = ", ".join("NULL" if it is None else repr(float(it)) for it in prices[:2])
    saved = "present_core_hours - core_hours, present_gib_hours - gib_hours"
    order = f"internal.unpriced_weight({saved}) DESC"
    found = QueryResult(con, f"FROM sizes_for({given}) WHERE {only} ORDER BY {order}, application")
    rows = [
        it | {"href": address(it["run_id"]), "change": change}
        for it in found.rows
        if (change := sizes.change_in_words(it))
    ]
    columns = [
        Column("application", "Application", link="href"),
        Column("present_core_hours", "Core-hours now", "number"),
        Column("core_hours", "Then", "number"),
        Column("present_gib_hours", "GiB-hours now", "number"),
        Column("gib_hours", "Then", "number"),
        Column("present_ms", "Time now", "duration"),
        Column("predicted_ms", "Then", "duration"),
        Column("change", "Change", "prose"),
    ]
    block: Block = Table(rows[:LISTED], columns, shown=5)
    block = block if rows else Notice("good", "No log shows that another size would cost less.")
    how = "Estimates for one run on the largest input. sparklog size says what each rests on."
    return Section("What to ask for", how, [block], [found.sql], "Sizes")


def regressions_section(found: QueryResult, address: Address) -> Section:
    """`found` has rows of the view regressions."""
    rows = [
        it | {"href": address(it["after_run_id"]), "why": regressions.cause_of(it)}
        for it in found.rows[:LISTED]
    ]
    columns = [
        Column("application", "Application", link="href"),
        Column("since", "Since (UTC)", "time"),
        Column("before_ms", "Before", "duration"),
        Column("after_ms", "After", "duration"),
        Column("why", "First cause", "prose"),
    ]
    block: Block = Table(rows, columns) if rows else Notice("good", "No application got slower.")
    return Section("What got slower", regressions.METHOD, [block], [found.sql], "Slower")
