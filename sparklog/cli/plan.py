"""Prints a query's profile as a tree."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from sparklog import units
from sparklog.cli.blocks import show_blocks
from sparklog.cli.options import Format
from sparklog.cli.rows import print_query
from sparklog.cli.terminal import bar, say, show, show_table
from sparklog.errors import UsageError
from sparklog.reports.findings import entries, read_findings
from sparklog.store.results import read_rows

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Row = dict[str, Any]

_MOST_OPERATORS = 150
_LONGEST_DETAIL = 120
_HEADER = ("id", "stage", "time", "", "rows out", "bytes", "operator")


def print_plan(
    con: "DuckDBPyConnection", run_id: str, query_id: int, output: Format, limit: int | None
) -> None:
    query = _query(con, run_id, query_id)
    key = [run_id, query_id]
    if output is not Format.table:
        print_query(con, "FROM query_profile(?, ?)", key, output, limit)
        return
    about = (units.duration(query["duration_ms"]), query["status"], query["description"])
    show(f"Query {query_id}: " + ", ".join(filter(None, about))[:200])
    plan = read_rows(con, "FROM internal.query_profiles(?, [?]) ORDER BY operator_id", key)
    if not plan:
        say("The log has no plan for this query.")
        return
    findings = [it for it in read_findings(con, run_id) if it.execution_id == query_id]
    marked = [vars(it) | {"operator_id": blamed_operator(vars(it), plan)} for it in findings]
    kept = _slowest(plan, marked, _MOST_OPERATORS if limit is None else limit)
    show()
    lines = [_line(operator, branch, marked) for operator, branch in tree_lines(plan, kept)]
    show_table(_HEADER, lines, right=(0, 1, 2, 4, 5))
    say("Each operator reads from those below it. A time with ~ is an estimate.")
    if any(operator["kind"] == "scan" and operator["output_bytes"] for operator in plan):
        say("The bytes of a scan are the size of its files. It may have read only some columns.")
    if len(kept) < len(plan):
        say(f"(the {len(kept):,} slowest of {len(plan):,} operators; --limit 0 prints all)")
    _show_causes(con, key)
    if findings:
        show()
        show_blocks(entries(findings))


def tree_lines(plan: Sequence[Row], kept: set[int]) -> Iterator[tuple[Row, str]]:
    """The kept operators in the order to print them, each with the lines to draw on its left.

    The input with the most operators comes last and is not indented, so a chain of joins stays
    narrow.
    """
    inputs: dict[int | None, list[Row]] = defaultdict(list)
    nearest_kept: dict[int | None, int | None] = {None: None}
    for operator in plan:
        own_id, above = operator["operator_id"], nearest_kept[operator["parent_id"]]
        nearest_kept[own_id] = own_id if own_id in kept else above
        if own_id in kept:
            inputs[above].append(operator)
    sizes: dict[int, int] = {}
    for operator in reversed(plan):
        own_id = operator["operator_id"]
        sizes[own_id] = 1 + sum(sizes[it["operator_id"]] for it in inputs.get(own_id, ()))

    def stacked(parent: int | None, margin: str) -> list[tuple[Row, str, str]]:
        if not (own := inputs.get(parent)):
            return []
        rows_in = [it for it in own if "Subquery" not in (it["name"] or "")] or own
        main = max(rows_in, key=lambda it: (sizes[it["operator_id"]], it["operator_id"]))
        others = [(it, f"{margin}├─ ", f"{margin}│  ") for it in reversed(own) if it is not main]
        return [(main, margin, margin), *others]

    stack = stacked(None, "")
    while stack:
        operator, branch, margin = stack.pop()
        yield operator, branch
        stack += stacked(operator["operator_id"], margin)


def _query(con: "DuckDBPyConnection", run_id: str, query_id: int) -> Row:
    select = "SELECT execution_id, duration_ms, status, description FROM sql_executions"
    queries = read_rows(con, f"{select} WHERE run_id = ? ORDER BY duration_ms DESC", [run_id])
    for query in queries:
        if query["execution_id"] == query_id:
            return query
    if not queries:
        raise UsageError(f"{run_id} ran no SQL queries, so it has no plan to show")
    longest = queries[0]["execution_id"]
    raise UsageError(f"{run_id} has no query {query_id}; its longest query is {longest}")


def blamed_operator(finding: Row, plan: list[Row]) -> int | None:
    """A finding about a whole stage is marked on that stage's slowest operator, as on the page."""
    operator_id: int | None = finding["operator_id"]
    if operator_id is None and finding["stage_id"] is not None:
        in_stage = [it for it in plan if it["stage_id"] == finding["stage_id"]]
        return max(in_stage, key=lambda it: it["wall_ms"] or 0)["operator_id"] if in_stage else None
    return operator_id


def _slowest(plan: list[Row], findings: list[Row], limit: int) -> set[int]:
    blamed = {finding["operator_id"] for finding in findings}
    ranked = sorted(plan, key=lambda it: (it["operator_id"] not in blamed, -(it["wall_ms"] or 0)))
    return {operator["operator_id"] for operator in ranked[: limit or None]}


def _line(operator: Row, branch: str, findings: list[Row]) -> list[str]:
    marks = [
        f"[finding {finding['position']}]"
        for finding in findings
        if finding["operator_id"] == operator["operator_id"]
    ]
    original = operator["reuses_id"]
    words = [
        operator["detail"],
        operator["filters"] and f"where {operator['filters']}",
        None if original is None else f"the output of operator {original}",
    ]
    detail = " ".join(filter(None, words))
    if len(detail) > _LONGEST_DETAIL:
        detail = detail[: _LONGEST_DETAIL - 1] + "…"
    if operator["spill_bytes"]:
        marks.append(f"[spilled {units.size(operator['spill_bytes'])}]")
    time = units.duration(operator["wall_ms"])
    return [
        str(operator["operator_id"]),
        "" if operator["stage_id"] is None else str(operator["stage_id"]),
        f"~{time}" if operator["method"] == "estimated" else time,
        bar(operator["share"], 8),
        units.count(operator["output_rows"]),
        units.size(operator["output_bytes"]),
        branch + "  ".join(filter(None, [operator["name"], *marks, detail])),
    ]


def _show_causes(con: "DuckDBPyConnection", key: list[Any]) -> None:
    select = "FROM internal.query_causes(?) WHERE execution_id = ? AND share >= 0.03"
    if causes := read_rows(con, f"{select} ORDER BY wall_ms DESC", key):
        show()
        parts = (f"{it['cause']} {units.duration(it['wall_ms'])}" for it in causes)
        show(f"Its time by cause: {', '.join(parts)}.")
