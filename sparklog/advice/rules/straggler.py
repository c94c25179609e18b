from collections.abc import Iterator

from sparklog.advice.changes import Trim
from sparklog.advice.describing import what_kept_it_busy
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import ask, edit
from sparklog.advice.rule import Case, rule
from sparklog.advice.speculation import speculation
from sparklog.advice.uneven import data_ratio, excess_ms, is_skewed, uneven_stages
from sparklog.units import duration

# An executor's first tasks load classes, compile code and open connections, which can take this
# long.
_LONGEST_WARM_UP_MS = 15_000
_BEYOND_CHANCE = 3  # times the median; a busy host or a cold JVM can slow a task by less
_COMPILING_MS = 2000  # a stage's first tasks run its generated code before the JVM has compiled it


@rule("One task was slow, and its data does not explain it", uneven_stages, "likely")
def straggler(stage: Stage) -> Iterator[Case]:
    """A stage waited on a task that was slow although it had no more data than the others.

    Slow:   one record that a regular expression takes minutes to match
    Better: that record filtered out; or, if a machine was at fault, spark.speculation=true
    """
    is_timed = stage.warm_up_ms > 0 and stage.cold_tasks > 1
    most_warm_up_ms = 2 * stage.warm_up_ms + 2000 if is_timed else _LONGEST_WARM_UP_MS
    if is_skewed(stage) or (stage.slowest_is_cold and excess_ms(stage) < most_warm_up_ms):
        return
    if stage.slowest_partition < stage.slots and excess_ms(stage) < _COMPILING_MS:
        return
    was_collecting = 2 * stage.slowest_gc_ms > excess_ms(stage)
    data = "The log counts no input for them."
    if stage.slowest_bytes + stage.median_bytes + stage.slowest_records:
        data = f"It read {data_ratio(stage):.1f} times the median's data."
    cure = (
        f"raise {stage.run.heap_setting}"
        if was_collecting
        else "look in it for a costly record or a slow call"
    )
    fix = edit(f"If partition {stage.slowest_partition} is slow in every run, {cure}.")
    if stage.slowest_ms < _BEYOND_CHANCE * stage.median_ms:
        fix = ask(f"Is partition {stage.slowest_partition} slow in every run?", f"If so, {cure}.")
    yield Case(
        stage,
        f"Task {stage.slowest_task_id} on {stage.slowest_host or 'an unknown host'} took "
        f"{duration(stage.slowest_ms)}{', much of it collecting garbage' * was_collecting}; the "
        f"median of {stage.tasks:,} tasks took {duration(stage.median_ms)}. {data}"
        + what_kept_it_busy(stage),
        fix.then(speculation(stage, "If not,")),
        [Trim(stage)],
    )
