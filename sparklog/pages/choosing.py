"""Which page suits what the user named."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from sparklog.errors import UsageError
from sparklog.pages.first_queries import count_trials, findings_query
from sparklog.pages.query import QueryResult
from sparklog.store.selection import Scope

if TYPE_CHECKING:
    from sparklog.pages.model import Page


def page_of(
    con: DuckDBPyConnection, scopes: Sequence[Scope], baseline: str | None = None
) -> "Page":
    """A study of several runs or trials, or else the page of the one."""
    first, *others = scopes
    if not others and not (first.is_whole_run and count_trials(con, first.run_id) > 1):
        if baseline is not None:
            raise UsageError("--baseline needs several runs or trials to compare")
        return _page_of_one(con, first)
    for scope in scopes:
        if scope != Scope(scope.run_id, scope.trial):
            raise UsageError("--job-group, --since and --until work on one run, not on several")
        if scope.trial == 0 and count_trials(con, scope.run_id):
            raise UsageError(f"{scope.run_id}:0 is the time outside any trial; draw it by itself")
    from sparklog.pages.study import study_page

    return study_page(con, scopes, baseline)


def _page_of_one(con: DuckDBPyConnection, scope: Scope) -> "Page":
    """While DuckDB plans the findings, Python imports pandas and Plotly and loads the templates."""
    with ThreadPoolExecutor(1) as thread:
        findings = thread.submit(QueryResult, con, findings_query(scope))
        from sparklog.pages import render
        from sparklog.pages.run import run_page

        render.prepare()
    return run_page(con, scope, found=findings.result().rows)
