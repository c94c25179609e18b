import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from sparklog.advice.changes import Scale, Time
from sparklog.advice.facts.places import TaskTime
from sparklog.advice.facts.queries import Query
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import ask
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.plans.expressions import without_ids
from sparklog.plans.operators import Aggregate, Filter, Scan

_MIN_PASSES = 5
_PASSES_KEPT = 1.5  # the one query costs about this many
_FIXED_SHARE = 0.3  # of a short stage, or of one that shares its scan
_SHORT_TASK_MS = 500


@rule(
    "A loop of small queries did what one query could",
    whole_run,
    "likely",
    explains=("repeated_scan", "tiny_tasks", "small_files"),
)
def query_loop(run: Run) -> Iterator[Case]:
    """A loop ran one query many times on the same table, with another value or column each time.

    Slow:   for month in months: orders.where(col("month") == month).agg(sum("price")).collect()
    Better: orders.groupBy("month").agg(sum("price")).collect()
    """
    loops = defaultdict(list)
    for query in run.queries.values():
        if query.plan.tables and query.stages and not query.stages[0].is_batch:
            tables = ", ".join(sorted({it.name for _, it in query.tables("read") if it.name}))
            steps = tuple(it.name.partition(" ")[0] for it in query.plan.operators if it.does_work)
            loops[tables, steps].append(query)
    for (tables, _), passes in loops.items():
        if tables and len(passes) >= _MIN_PASSES and _differ_in_constants(passes):
            yield from _cases(tables, passes)


def _differ_in_constants(passes: list[Query]) -> bool:
    plans = {query.plan for query in passes}
    # A long decimal in a plan was computed, so each pass needs the result of the one before.
    if any(re.search(r"\.\d{8}", it.description) for plan in plans for it in plan.operators):
        return False
    constants = {
        tuple(
            without_ids(it.description)
            for it in plan.operators
            if isinstance(it, Scan | Filter | Aggregate)
        )
        for plan in plans
    }
    return 2 * len(constants) > len(passes)


def _cases(tables: str, passes: list[Query]) -> Iterator[Case]:
    seen = (
        f"{len(passes):,} queries with the same plan read {tables}, from query "
        f"{passes[0].execution_id} on."
    )
    text = (
        "run one query: group by the column that the loop goes over, or put all the aggregates "
        "in one agg()."
    )
    if passes[0].writes:
        text = "write them all in one query. If each has a folder of its own, use partitionBy."
    fix = ask("Does any pass need the result of another?", f"If not, {text}")
    readers = Counter(_rows_read(stage) for query in passes for stage in query.stages)
    for query in passes:
        avoided: list[Time] = []
        for stage in query.stages:
            is_shared = stage.source.format and readers[_rows_read(stage)] > len(passes) / 2
            avoided += [stage.source.scan] if is_shared and stage.source.scan else []
            if is_shared or stage.slowest_ms < _SHORT_TASK_MS:
                avoided.append(TaskTime(stage, _FIXED_SHARE))
        yield Case(
            max(query.stages, key=lambda stage: stage.wall_ms),
            seen,
            fix,
            [
                Scale(*avoided, factor=_PASSES_KEPT / len(passes)),
                Scale(query.on_driver, factor=1 / len(passes)),
            ],
            topic=passes[0],
        )


def _rows_read(stage: Stage) -> tuple[str | None, float]:
    """Equal for passes that read the same rows, or the whole of the same text file."""
    source = stage.source
    return source.path, stage.input_bytes if source.format in ("csv", "json") else source.rows
