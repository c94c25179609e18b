"""All of a run's jobs, stages, queries or tasks, a page at a time. Only the server draws these."""

from duckdb import DuckDBPyConnection

from sparklog.pages.fleet.search import pager
from sparklog.pages.model import Page, Section
from sparklog.pages.run.context import RunContext
from sparklog.pages.run.stage_panels import DATA_COLUMNS
from sparklog.pages.tables import Column, Link, Table
from sparklog.store.results import read_rows
from sparklog.store.selection import Scope

_PAGE_ROWS = 200
_STAGE = Column("stage_id", "Stage", "id", link="stage_href")
_QUERY = Column("execution_id", "Query", "id", link="query_href")
_OUTCOME = (
    Column("status", "Status", "status"),
    Column("duration_ms", "Duration", "duration", bar=True),
)
# Each list's rows, and its columns. The first column tells rows of one duration apart.
LISTS = {
    "jobs": (
        "jobs",
        [
            Column("job_id", "Job", "id"),
            _QUERY,
            Column("name", "Name", note="description"),
            *_OUTCOME,
        ],
    ),
    "stages": (
        "(SELECT * EXCLUDE (details) FROM stages) "
        "JOIN stage_metrics USING (run_id, stage_id, stage_attempt, status)",
        [
            _STAGE,
            Column("stage_attempt", "Attempt", "id"),
            Column("name", "Name"),
            *_OUTCOME,
            *DATA_COLUMNS,
        ],
    ),
    "queries": (
        "(SELECT * EXCLUDE (plan, details) FROM sql_executions)",
        [_QUERY, Column("description", "Description"), *_OUTCOME],
    ),
    "tasks": (
        "tasks",
        [
            Column("task_id", "Task", "id"),
            _STAGE,
            Column("executor_id", "Executor", note="host"),
            *_OUTCOME,
            *DATA_COLUMNS,
        ],
    ),
}


def listing_links(own: str) -> list[Link]:
    """`own` is the relative address of the run's page."""
    return [Link("Summary", f"./{own}"), *(Link(f"All {it}", f"./{own}?list={it}") for it in LISTS)]


def listing_page(con: DuckDBPyConnection, run_id: str, kind: str, number: int, own: str) -> Page:
    run, (source, columns) = RunContext(con, Scope(run_id)), LISTS[kind]
    keys = ", ".join(dict.fromkeys(key for it in columns for key in (it.key, it.note) if key))
    query = f"""
        SELECT {keys}, count(*) OVER () AS found FROM {source} WHERE run_id = ?
        ORDER BY duration_ms DESC, 1, 2 LIMIT {_PAGE_ROWS} OFFSET ?
    """
    rows = read_rows(con, query, [run_id, (number - 1) * _PAGE_ROWS])
    for row in rows:
        for name, key in (("stage", "stage_id"), ("query", "execution_id")):
            if (it := row.get(key)) is not None and row["status"] != "skipped":
                row[f"{name}_href"] = f"./{own}?{name}={it}#{name}-{it}"
    pages = pager(f"./{own}?list={kind}", number, rows[0]["found"] if rows else 0, _PAGE_ROWS)
    table = Table(rows, columns, _PAGE_ROWS, sortable=False)
    how = "The longest first." if rows else "There are none on this page."
    return Page(
        run.name,
        f"All {kind} of {run_id}.",
        sections=[Section(kind.title(), how, [pages, table, pages])],
    )
