from collections.abc import Iterator

from sparklog.advice.changes import Spread
from sparklog.advice.describing import what_kept_it_busy
from sparklog.advice.facts.stages import Stage
from sparklog.advice.resizing import resize
from sparklog.advice.rule import Case, rule, stages
from sparklog.advice.sizing import line_that_sizes, sizing_of
from sparklog.units import duration, plural

_MOST_SLOTS_USED = 0.6
_MIN_TASK_MS = 1000


@rule(
    "Too few tasks for the cores",
    stages,
    "certain",
    explains=("spill", "gc", "huge_partitions", "needless_shuffle", "text_format"),
)
def low_parallelism(stage: Stage) -> Iterator[Case]:
    """A stage had too few tasks for the slots, and nothing else used them meanwhile.

    Slow:   orders.withColumn("digest", sha2("text", 256)).coalesce(1).write.parquet(path)
    Better: orders.withColumn("digest", sha2("text", 256)).write.parquet(path)
    """
    if stage.slowest_ms - stage.warm_up_ms < _MIN_TASK_MS or stage.median_ms < stage.slowest_ms / 4:
        return
    slots = stage.allowed_slots
    if not stage.partitions == stage.tasks <= _MOST_SLOTS_USED * slots or not (
        fix := resize(stage)
    ):
        return
    sizing = sizing_of(stage)
    reasons = {
        "coalesce": f" The number of tasks comes from {sizing.call}.",
        "repartition": f" The number of tasks comes from {sizing.call}.",
        "window": " The plan has a window with no partition.",
        "unsplittable": f" Spark could not split {stage.source.name or 'the input'}.",
        "shuffle partitions": " The number of tasks is set for all shuffles.",
    }
    yield Case(
        stage,
        f"Only {plural(stage.tasks, 'task')} ran where {slots:,} could run at once, and took "
        f"{duration(stage.slowest_ms)}.{reasons.get(sizing.by, '')}{what_kept_it_busy(stage)}",
        fix,
        [Spread(stage)],
        topic=(sizing.by, sizing.call, stage.source.name, stage.user_line),
        line=line_that_sizes(stage),
    )
