from collections.abc import Iterator

from sparklog.advice.changes import Remove
from sparklog.advice.describing import what_held_rows
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import Fix, edit, set_to
from sparklog.advice.rule import Case, rule, stages
from sparklog.settings import GIB, doubled_heap
from sparklog.units import duration, percent

_MIN_SHARE = 0.15
_USUAL_SHARE = 0.03
_LARGE_HEAP_BYTES = 16 * GIB  # twice that is slow to collect


@rule("Tasks waited for the garbage collector", stages, "likely", explains=("straggler",))
def gc(stage: Stage) -> Iterator[Case]:
    """Tasks stood still while the JVM collected garbage.

    Slow:   spark.executor.memory=2g, for tasks that keep 1.8g alive
    Better: spark.executor.memory=4g
    """
    if not 0 < _MIN_SHARE * stage.run_ms < stage.gc_ms:
        return
    held, other_way = what_held_rows(stage)
    yield Case(
        stage,
        f"Collections took {duration(stage.gc_ms)} of the tasks' {duration(stage.run_ms)} "
        f"({percent(stage.gc_ms / stage.run_ms)}).{held}",
        _fix(stage.run).after(other_way),
        [Remove(stage.part(min(stage.gc_ms, stage.run_ms) - _USUAL_SHARE * stage.run_ms))],
        topic="heap",
    )


def _fix(run: Run) -> Fix:
    if run.has_fixed_memory:
        return edit("Choose a worker type with more memory for each core.")
    cores = int(run.settings.number("spark.executor.cores") or 1)
    if run.heap_bytes > _LARGE_HEAP_BYTES and cores > 1 and not run.is_local:
        return set_to({"spark.executor.cores": str(cores // 2)}, run.settings)
    return set_to({run.heap_setting: doubled_heap(run.heap_bytes)}, run.settings)
