from collections.abc import Iterator

from sparklog.advice.changes import Remove
from sparklog.advice.facts.queries import Work
from sparklog.advice.fixes import edit
from sparklog.advice.rule import Case, operators, rule
from sparklog.plans.operators import Python
from sparklog.tally import largest
from sparklog.units import count, duration

_MIN_ROW_MS = 0.01
_HEADER_BYTES = 200
_SHUFFLED_ROW_BYTES = 16  # that a shuffled row has besides its values: its nulls, and its key
_MOST_GROUP_ROWS = 100
_ONE_LINE_SHARE = 0.7


@rule(
    "applyInPandas ran on very many small groups",
    operators(Python),
    "likely",
    explains=("low_parallelism",),
)
def small_groups(work: Work[Python]) -> Iterator[Case]:
    """applyInPandas built a pandas DataFrame for each of very many small groups.

    The log does not count the groups. But each is sent with a header, so small ones take many bytes
    for each row.

    Slow:   orders.groupBy("customer").applyInPandas(add_gaps, schema)
    Better: orders.withColumn("gap", col("day") - lag("day").over(by_customer))
    """
    if not work.operator.has_trait("pandas groups") or not work.rows_in:
        return
    sampled = work.stage.run.profile.in_python.get(work.stage.stage_id, [])
    _, line_ms = largest((it.stack.lines[-1][:2], it.ms) for it in sampled if it.stack.lines)
    if line_ms > _ONE_LINE_SHARE * sum(it.ms for it in sampled):
        return  # the cost of many groups would be spread over its lines, and PySpark's own
    shuffles = (
        it for it in work.and_before() if it.kind == "shuffle write" and it.rows_in == work.rows_in
    )
    if not (shuffle := next(shuffles, None)):
        return
    value_bytes = shuffle.data_bytes - _SHUFFLED_ROW_BYTES * work.rows_in
    groups = (work.python_sent_bytes - value_bytes) / _HEADER_BYTES
    python_ms = max(work.share, work.stage.cause_share("python")) * work.stage.task_ms
    if groups * _MOST_GROUP_ROWS >= work.rows_in and python_ms >= _MIN_ROW_MS * work.rows_in:
        yield Case(
            work,
            f"Python had {duration(python_ms)} for {count(work.rows_in)} rows. By the bytes sent "
            f"to it, they came in groups of roughly {count(max(work.rows_in / groups, 1))}.",
            edit(
                "Write it with a window or an aggregate of built-in functions. Failing that, "
                "group by a coarser key, and group again inside pandas."
            ),
            [Remove(work.stage.part(python_ms))],
        )
