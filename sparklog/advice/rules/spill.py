import math
import re
from collections.abc import Iterator

from sparklog.advice.changes import Remove
from sparklog.advice.describing import what_held_rows
from sparklog.advice.facts.places import TaskTime
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import set_to
from sparklog.advice.resizing import resize
from sparklog.advice.rule import Case, rule, stages
from sparklog.settings import MIB
from sparklog.units import plural, size

_PYTHON_BYTES_PER_MS = 1e3  # Python pickles what it spills, which is slow
_PYTHON_MEMORY = "spark.python.worker.memory"
_SORTS = re.compile("RadixSort|TimSort|getSortedIterator")
_FRACTION = "spark.memory.fraction"
_FEW_SPILLS = 3


@rule("Tasks spilled to disk", stages, "likely", explains=("huge_partitions", "gc"))
def spill(stage: Stage) -> Iterator[Case]:
    """Tasks ran out of memory for a sort, a join or an aggregate, and went through the disk.

    Spark does not time a spill, so without a profile that time is an estimate.

    Slow:   spark.sql.shuffle.partitions=4, for a sort of 20 GiB
    Better: spark.sql.shuffle.partitions=160
    """
    if stage.disk_spill_bytes <= 0:
        return
    now, spilling, wanted = stage.settings, _estimated(stage), {}
    if placed := stage.run.profile.in_jvm(stage):
        in_spill = (it for it in placed if "SpillWriter" in it.stack or it.activity == "spilling")
        # A spill sorts its rows first, and they would have been sorted anyway.
        spilling = TaskTime(stage, sum(it.share for it in in_spill if not _SORTS.search(it.stack)))
    if stage.lineage.is_python and stage.execution_id is None:
        # A PySpark RDD groups and sorts in its Python workers, which have a limit of their own.
        limit = now.size(_PYTHON_MEMORY) or 512 * MIB
        enough = max(2 * limit, 1.5 * stage.memory_spill_bytes / stage.tasks, 512 * MIB)
        wanted = {_PYTHON_MEMORY: f"{math.ceil(enough / MIB)}m"}
        spilling = stage.part(min(stage.disk_spill_bytes / _PYTHON_BYTES_PER_MS, stage.task_ms / 2))
    elif (now.number(_FRACTION) or 0.6) < 0.6:
        wanted = {_FRACTION: "0.6"}
    if fix := set_to(wanted, now) if wanted else resize(stage):
        held, other_way = what_held_rows(stage)
        yield Case(
            stage,
            f"{plural(stage.tasks, 'task')} spilled {size(stage.disk_spill_bytes)} to disk "
            f"({size(stage.memory_spill_bytes)} in memory).{held}",
            fix.after(other_way),
            [Remove(spilling)],
            topic=next(iter(wanted), None),
        )


def _estimated(stage: Stage) -> TaskTime:
    """Where each task spills only once or twice, re-runs gain about half of the estimated time."""
    room = (
        stage.run.heap_bytes * (stage.settings.number(_FRACTION) or 0.6) / stage.run.executor_cores
    )
    is_slight = stage.memory_spill_bytes / stage.tasks < _FEW_SPILLS * room
    return TaskTime(stage, stage.cause_share("spill") / (2 if is_slight else 1))
