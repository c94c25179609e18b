import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sparklog.advice.changes import Add, Remove
from sparklog.advice.facts.queries import Work
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import edit
from sparklog.advice.repeats import RepeatedRdd, repeated_rdds
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.plans.expressions import without_ids
from sparklog.units import cut

_CACHE_ROW_MS = 0.0002
_WORTH_CACHING = (
    *("hash join", "merge join", "nested loop", "aggregate", "object aggregate", "window"),
    *("python", "user code"),
)
_DEAR_SHARE = 0.4  # a cheaper step over a scan is quicker to do again than to cache
_FIX = edit("Call cache() on the last result that these actions share, and unpersist() after them.")
_FOR_A_SORT = edit(
    "A sort of an RDD first counts and samples it. If only the first few are needed, use top() or "
    "takeOrdered(). Otherwise call cache() before the sort."
)


@rule(
    "The same data was computed again",
    whole_run,
    "likely",
    explains=("repeated_scan", "missed_broadcast", "query_loop"),
)
def recomputation(run: Run) -> Iterator[Case]:
    """Several actions computed the same RDD or DataFrame, which was not cached.

    Slow:   joined.count(); joined.groupBy("day").count().show()
    Better: joined.cache(); joined.count(); joined.groupBy("day").count().show()
    """
    yield from _of_rdds(run)
    if not run.is_streaming:
        yield from _of_dataframes(run)


def _of_rdds(run: Run) -> Iterator[Case]:
    """An RDD cannot cost more than the cheapest of the stages that computed it."""
    best: dict[Stage, tuple[float, RepeatedRdd]] = {}
    for it in run.once(repeated_rdds):
        cost_ms = min(stage.task_ms for stage in it.stages)
        for stage in it.stages[1:]:
            if stage not in best or cost_ms >= best[stage][0]:
                best[stage] = cost_ms, it
    for stage, (cost_ms, (rdd, computing)) in best.items():
        made = run.users_call(rdd.call_site)
        caveat = (
            "PySpark does not log its chains of functions: if they share only the input, expect "
            "less."
        )
        sort = next((it for it in computing if it.purpose == "sampling for a sort"), None)
        yield Case(
            stage,
            f"{f'The result of {made}' if made else f'The input of {stage.call}'} is not "
            f"cached, and {len(computing)} "
            f"stages computed it, from stage {computing[0].stage_id} on.",
            _FOR_A_SORT if sort else _FIX.then(caveat if stage.lineage.is_python else ""),
            [Remove(stage.part(cost_ms))],
            topic=made or computing[0].call,  # the RDDs of a loop are one finding
            line=sort.user_line if sort else None,
        )


def _of_dataframes(run: Run) -> Iterator[Case]:
    """A DataFrame gets new RDDs in each query, but its operators keep the ids of their columns."""
    alike = defaultdict(list)
    for query in run.planned_queries:
        for it in filter(_is_worth_caching, query.work):
            # The optimizer gives a computed grouping key a new id in each query.
            line = re.sub(r"_groupingexpression#\d+L?", "an expression", it.operator.description)
            alike[line, it.rows_out].append(it)
    repeats = defaultdict(list)
    for (line, _), candidates in alike.items():
        same = defaultdict(list)
        for it in candidates if len(candidates) > 1 else ():
            # The same operator over another filter is other work.
            filters = (
                (f.operator.description, f.rows_out)
                for f in it.and_before()
                if f.kind == "filter" or f.operator.name == "Sample"
            )
            same[frozenset(filters)].append(it)
        for group in same.values():
            for it in (it for it in group if it.query is not group[0].query):
                repeats[it.query].append((it, line, group))
    for of_query in repeats.values():
        last_id = -1
        for it, line, group in sorted(of_query, key=lambda repeat: repeat[0].operator.operator_id):
            if it.operator.operator_id > last_id:
                last_id, what = it.operator.last_id, cut(without_ids(line), 120)
                yield Case(
                    it,
                    f"{what} is not cached, and {len({other.query for other in group})} queries "
                    f"computed it, from stage {min(other.stage.stage_id for other in group)} on.",
                    _FIX,
                    [Remove(*it.and_before()), Add(it.rows_out * _CACHE_ROW_MS)],
                    topic=what,
                )


def _is_worth_caching(work: Work[Any]) -> bool:
    is_dear = work.kind in ("project", "filter", "generate") and work.share >= _DEAR_SHARE
    line = work.operator.description
    is_whole = "#" in line and "partial_" not in line and "merge_" not in line
    return (work.kind in _WORTH_CACHING or is_dear) and work.rows_out > 0 and is_whole
