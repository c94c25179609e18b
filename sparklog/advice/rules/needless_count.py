from collections.abc import Iterator

from sparklog.advice.changes import Remove
from sparklog.advice.facts.queries import Query
from sparklog.advice.facts.run import Run
from sparklog.advice.fixes import ask
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.plans.operators import Aggregate, Scan, column_ids
from sparklog.units import duration, plural

_FIXES = {
    "count": (
        "Are the counts only logged?",
        "If so, remove them; observe() counts rows as they pass, with no job. To test for no "
        "rows, use isEmpty(). If you need the numbers first, cache() the DataFrame.",
    ),
    "show": (
        "Does anyone read those rows?",
        "If not, remove the show(). If so, show the written output, or cache() the DataFrame.",
    ),
}


@rule(
    "count() ran work that a later query did again",
    whole_run,
    "likely",
    explains=("recomputation", "repeated_scan", "query_loop", "missed_broadcast"),
)
def needless_count(run: Run) -> Iterator[Case]:
    """count() ran a query only to get its size, and a later query read the same tables again.

    The same goes for show(), outside a notebook.

    Slow:   print(orders.count()); orders.write.parquet(path)
    Better: orders.observe(seen, count("*")).write.parquet(path)
    """
    counts = [it for it in run.planned_queries if _is_count(it) or _is_shown(it)]
    others = [(it, *_reads(it)) for it in run.planned_queries if it not in counts] if counts else []
    redone: dict[Query, Query] = {}
    for query in counts:
        tables, columns = _reads(query)
        if not tables or any(it.operator.has_trait("cache") for it in query.work):
            continue
        for later, later_tables, later_columns in others:
            # The ids of columns show that two queries come from the same DataFrame.
            is_same = tables <= later_tables and (not columns or columns & later_columns)
            if later.execution_id > query.execution_id and is_same:
                redone.setdefault(query, later)
    for verb, (question, then) in _FIXES.items():
        own = [stage for query in redone for stage in query.stages if stage.verb == verb]
        calls = plural(len({stage.query for stage in own}), verb)
        seen = (
            f"{calls} took {duration(sum(it.wall_ms for it in own))}, and query "
            f"{max((it.execution_id for it in redone.values()), default=0)} then computed the "
            "same rows."
        )
        title = f"{verb}() ran work that a later query did again"
        for stage in own:
            yield Case(stage, seen, ask(question, then), [Remove(stage)], topic=verb, title=title)


def _is_shown(query: Query) -> bool:
    """In a notebook or a shell, to look at rows is the point."""
    return any(it.verb == "show" and not it.run.is_interactive for it in query.stages)


def _is_count(query: Query) -> bool:
    top = query.work[0].operator
    return isinstance(top, Aggregate) and not top.keys.parts and top.functions.text == "[count(1)]"


def _reads(query: Query) -> tuple[set[str], set[int]]:
    """Its tables, and the ids of their columns."""
    scans = query.work_of(Scan)
    tables = {name for it in scans if it.table and (name := it.table.path or it.table.name)}
    return tables, column_ids(*(it.operator.computed for it in scans))
