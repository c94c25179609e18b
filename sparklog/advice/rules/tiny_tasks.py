from collections.abc import Iterator

from sparklog.advice.changes import Remove
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import Fix
from sparklog.advice.resizing import resize
from sparklog.advice.rule import Case, rule, stages
from sparklog.advice.sizing import line_that_sizes, sizing_of, wanted_tasks
from sparklog.units import duration, plural, size

_MIN_TASKS = 50
_MOST_MEDIAN_MS = 300
_EMPTY_JVM_MS, _EMPTY_PYTHON_MS = 10, 100  # the run time of a task with nothing to do
_ADAPTIVE = "spark.sql.adaptive.enabled"


@rule("Too many tasks, each too short", stages, "certain")
def tiny_tasks(stage: Stage) -> Iterator[Case]:
    """A stage had so many short tasks that starting them cost more than their work.

    Slow:   spark.sql.shuffle.partitions=2000, for a shuffle of 5 MiB
    Better: spark.sql.shuffle.partitions=8
    """
    if stage.tasks < _MIN_TASKS or stage.median_ms >= _MOST_MEDIAN_MS:
        return
    empty_ms = _EMPTY_PYTHON_MS if stage.lineage.is_python else _EMPTY_JVM_MS
    fixed_ms = stage.overhead_ms / stage.tasks + min(stage.median_ms, empty_ms)
    by, remaining, fix = sizing_of(stage).by, wanted_tasks(stage), resize(stage)
    can_adapt = stage.run.version >= 300 and not (stage.is_adaptive or stage.is_batch)
    if by == "shuffle partitions" and stage.tasks < 4 * remaining and can_adapt:
        # Another stage needs the setting as it is, so only adaptive execution can suit both.
        remaining = 2 * stage.slots
        fix = Fix(
            f"Set {_ADAPTIVE}=true, so that Spark merges small partitions.", {_ADAPTIVE: "true"}
        )
    if not fix or stage.tasks < 4 * remaining or stage.tasks * fixed_ms < 0.3 * stage.task_ms:
        return
    read = f" and read {size(stage.median_bytes)}" if stage.median_bytes else ""
    yield Case(
        stage,
        f"{stage.tasks:,} tasks ran on {plural(stage.slots, 'slot')}; the median ran for "
        f"{duration(stage.median_ms)}{read}.",
        fix,
        [Remove(stage.part((stage.tasks - remaining) * fixed_ms))],
        topic="shuffles" if by in ("shuffle partitions", "adaptive") else None,
        # An RDD's shuffles take their number of partitions from its source, so the source is shown.
        weight=stage.task_ms * (0.01 if by == "rdd shuffle" else 1),
        line=line_that_sizes(stage),
    )
