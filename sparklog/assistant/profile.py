"""The answer of the `query_profile` tool."""

from typing import Any

from duckdb import DuckDBPyConnection

from sparklog.api import listings
from sparklog.errors import SparklogError
from sparklog.reports.blocks import Block, Heading, Paragraph
from sparklog.reports.cells import readable_table
from sparklog.reports.findings import entries, read_findings
from sparklog.store.results import column_names
from sparklog.store.selection import Scope

_MOST_OPERATORS = 50
_PLAN = """
SELECT
    operator_id AS id, parent_id AS parent, stage_id AS stage, name, detail, wall_ms, share,
    method, output_rows, output_bytes, spill_bytes, reuses_id AS reuses,
    row_number() OVER (
        ORDER BY coalesce(len(findings), 0) = 0, wall_ms DESC NULLS LAST, operator_id
    ) AS rank
FROM query_profile($run, $query)
ORDER BY operator_id
"""


def profile_report(con: DuckDBPyConnection, scope: Scope, execution_id: int | None) -> list[Block]:
    """With no `execution_id`, of the longest query that ran a job."""
    result = con.execute(listings.QUERIES, listings.parameters(scope))
    names = column_names(result)
    queries = {row[names.index("execution_id")]: row for row in result.fetchall()}
    if not queries:
        raise SparklogError(f"{scope.run_id} has no SQL or DataFrame query; try the stage tool")
    if execution_id is None:
        with_jobs = (id_ for id_, row in queries.items() if row[names.index("jobs")])
        execution_id = next(with_jobs, next(iter(queries)))
    if execution_id not in queries:
        longest = ", ".join(map(str, list(queries)[:10]))
        raise SparklogError(f"{scope.run_id} has no query {execution_id}; its longest: {longest}")

    place = {"run": scope.run_id, "query": execution_id}
    blocks: list[Block] = [
        Heading(f"Query {execution_id} of run {scope.run_id}", is_title=True),
        readable_table(names, [queries[execution_id]], ("run_id", "execution_id", "top_method")),
    ]
    blocks += entries(
        it for it in read_findings(con, scope.run_id) if it.execution_id == execution_id
    )
    result = con.execute(_PLAN, place)
    names, operators = column_names(result), result.fetchall()
    if not operators:
        return [*blocks, Paragraph("The log has no plan for this query.")]
    shown = _slowest(operators)
    note = f" (cut: the {len(shown)} slowest of {len(operators):,})" * (shown != operators)
    return [
        *blocks,
        Heading(f"Operators, from the root down{note}"),
        Paragraph("Rows flow from each operator to its parent, the nearest one that is shown."),
        readable_table(names, shown, ("rank",)),
    ]


def _slowest(operators: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """An operator whose parent is left out gets the nearest one above it that is shown."""
    nearest_shown: dict[int | None, int | None] = {}
    shown = []
    for own_id, parent_id, *rest in operators:
        nearest_shown[own_id] = above = nearest_shown.get(parent_id)
        if rest[-1] <= _MOST_OPERATORS:
            nearest_shown[own_id] = own_id
            shown.append((own_id, above, *rest))
    return shown
