"""A page of the runs that fit a search, for the server's front page."""

from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import urlencode

from duckdb import DuckDBPyConnection

from sparklog.pages.fleet.capacity import Address
from sparklog.pages.model import Block, Field, Form, Links, Notice, Section
from sparklog.pages.tables import Column, Link, Row, Table
from sparklog.store.catalog import literal
from sparklog.store.results import read_rows

STATUSES = ("succeeded", "failed", "no end")
PAGE_ROWS = 25

_FOUND = """
SELECT
    run_id, user_name, started_at, duration_ms,
    CASE WHEN failed THEN 'failed' WHEN complete THEN 'succeeded' ELSE 'no end' END AS status,
    count(*) OVER () AS found
FROM internal.run_outcomes()
WHERE $status IN ('', status) AND {fits}
ORDER BY started_at DESC, run_id LIMIT $length OFFSET $offset
"""
# Naming every run's application takes long, so only a search for a text does that.
_FITS = """run_id IN (
    SELECT run_id FROM runs JOIN internal.application_names USING (run_id)
    WHERE contains(lower(concat_ws(' ', run_id, app_name, application, user_name)), lower($text))
)"""
_NAMES = "SELECT run_id, application FROM internal.application_names WHERE run_id IN ({})"
RUN_COLUMNS = [
    Column("run_id", "Run", "name", link="href"),
    Column("application", "Application", link="application_href", note="user_name"),
    Column("started_at", "Started (UTC)", "time"),
    Column("duration_ms", "Duration", "duration", bar=True),
    Column("problem", "Status", "status"),
]


class Search(NamedTuple):
    text: str = ""
    status: str = ""
    page: int = 1


def search_section(
    con: DuckDBPyConnection, search: Search, of_run: Address, of_application: Address
) -> Section:
    window = {"length": PAGE_ROWS, "offset": (search.page - 1) * PAGE_ROWS}
    query = _FOUND.format(fits=_FITS if search.text else "$text = ''")
    found = read_rows(con, query, {"text": search.text, "status": search.status} | window)
    ids = ", ".join(literal(it["run_id"]) for it in found) or "NULL"
    names = dict(con.execute(_NAMES.format(ids)).fetchall())
    found = [it | {"application": names[it["run_id"]]} for it in found]
    rows = [
        it
        | {"href": of_run(it["run_id"]), "application_href": of_application(it["application"])}
        | {"problem": None if it["status"] == "succeeded" else it["status"]}
        for it in found
    ]
    fields = [
        Field("q", "Name, id or user", search.text),
        Field("status", "Status", search.status, STATUSES),
    ]
    blocks: list[Block] = [Form("./", fields, "Search")]
    total = found[0]["found"] if found else 0
    start = f"./?{urlencode({'q': search.text, 'status': search.status})}"
    blocks += (
        [Table(rows, RUN_COLUMNS, PAGE_ROWS, sortable=False)]
        if rows
        else [Notice("info", "No run fits.")]
    )
    blocks += [pager(start, search.page, total, PAGE_ROWS), compare_form(rows)]
    return Section("Runs", "The latest first.", blocks, tab="Runs")


def pager(start: str, page: int, total: int, page_rows: int) -> Links:
    """`start` is an address that ends in its parameters."""
    last = max(-(-total // page_rows), 1)
    links = [Link(f"Page {page:,} of {last:,}, with {total:,} in all", None)] if total else []
    steps = {"First": 1, "Previous": page - 1, "Next": page + 1, "Last": last}
    wanted = {text: it for text, it in steps.items() if it != page and 1 <= it <= last}
    return Links([*links, *(Link(text, f"{start}&page={it}") for text, it in wanted.items())])


def compare_form(runs: Sequence[Row]) -> Form:
    """It starts with the latest two, and takes the id of any run."""
    later, earlier = [*(it["run_id"] for it in runs), "", ""][:2]
    return Form(
        "compare", [Field("a", "Run before", earlier), Field("b", "Run after", later)], "Compare"
    )
