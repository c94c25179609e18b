"""The heap that a run needed. With too little evidence, the answer is the heap that it had."""

import math
from typing import NamedTuple

from sparklog.advice.facts.rows import OF_RUNS
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.settings import MIB
from sparklog.units import size

_RESERVED = 300 * MIB  # Spark's own
_FOR_A_TASK = 96 * MIB  # buffers for reading and shuffling, which Spark does not count
_FOR_A_WRITE = 160 * MIB  # a row group, held until it is whole
# A file's row groups can be far larger than Spark's own, and the log does not give their size.
_USUAL_FILE_BYTES, _HELD_OF_A_FILE, _MOST_HELD = 128 * MIB, 0.5, 1024 * MIB
_BROADCAST_COPIES = 3  # the table, its serialized pieces, and room to build it
_MARGIN = 1.25
_FIRST_COLLECTIONS_MS = 1000  # a new JVM takes this long to size its heap, however large that is
_STEP = 128 * MIB
_HOLDS_OBJECTS = ("user code", "object aggregate")
_RECORD_MORE = (
    "With spark.executor.metrics.pollingInterval=1s, which sparklog run sets, the log has samples."
)
_PEAKS = f"""
SELECT
    run_id, max(coalesce(peak_on_heap_execution_memory_bytes, peak_execution_memory_bytes)),
    max(peak_storage_memory_bytes), max(peak_python_rss_bytes),
    count(peak_heap_bytes) / count(*), coalesce(max(greatest(input_bytes, output_bytes)), 0)
FROM tasks WHERE {OF_RUNS} GROUP BY run_id
"""


class Need(NamedTuple):
    """`heap` is None if the present one must stay."""

    basis: str  # what it rests on, in sentences
    heap: float | None = None  # without the cache
    cache: float = 0  # on the fullest executor, with the room that it takes in the heap
    python: int | None = None  # the Python workers of one executor, if they were measured

    def heap_for(self, share_of_executors: float) -> int | None:
        """Fewer executors must each hold more of the cache."""
        if self.heap is None:
            return None
        return math.ceil((self.heap + self.cache / share_of_executors) / _STEP) * _STEP


def memory_need(run: Run) -> Need:
    stages = list(run.stages.values())
    if not stages or run.has_fixed_memory:
        return Need("The platform sets it by the type of machine." if stages else "No task ran.")
    [peaks] = run.rows(_PEAKS) or [(None, None, None, 0, 0)]
    execution, storage, python, sampled_share, file_bytes = peaks
    highest = max(it.peak_heap_bytes for it in stages)
    if reason := _reason_to_keep(run, execution, storage):
        return Need(reason, python=python)
    if any(map(_holds_objects, stages)):
        if sampled_share < 0.1:
            why = "Its tasks hold objects that Spark does not count, and the heap was not sampled."
            return Need(f"{why} {_RECORD_MORE}", python=python)
        why = "Its tasks hold objects that Spark does not count, so it rests on the heap's highest"
        heap = max(_MARGIN * highest, _RESERVED + _FOR_A_WRITE)
        return Need(f"{why} sample, {size(highest)}, garbage included.", heap, 0, python)

    fraction = min(max(run.settings.number("spark.memory.fraction") or 0.6, 0.05), 1)
    cores = run.executor_cores
    broadcast = max((it.bytes for it in run.broadcasts), default=0)
    is_cached = any(it.cached for it in run.shared_rdds)
    for_files = min(max(file_bytes - _USUAL_FILE_BYTES, 0) * _HELD_OF_A_FILE, _MOST_HELD)
    for_writes = _FOR_A_WRITE * any(it.output_bytes for it in stages)
    buffers = cores * (_FOR_A_TASK + for_writes + for_files)
    # A sort or an aggregate can spill if it needs more, but a hash join fails.
    joins = (it for stage in stages for it in stage.work if it.kind == "hash join")
    margin = 1.5 if any(it.operator.has_trait("shuffled join") for it in joins) else 1
    managed = (cores * execution * margin + _BROADCAST_COPIES * broadcast) / fraction
    seen = [f"A task used at most {size(execution)} for sorts, joins and aggregates"]
    seen += [f"a broadcast table had {size(broadcast)}"] * (broadcast > MIB)
    if for_files:
        seen.append(
            f"one read or wrote {size(file_bytes)}, so each gets {size(for_files)} for files"
        )
    seen += [f"an executor cached {size(storage)}"] * is_cached
    # The part of the heap that Spark does not manage is room for the buffers too.
    heap = _RESERVED + max(managed, managed * fraction + buffers)
    cache = _MARGIN * storage / fraction if is_cached else 0
    return Need("; ".join(seen) + ". Nothing spilled.", heap, cache, python)


def _reason_to_keep(run: Run, execution: int | None, storage: int | None) -> str | None:
    stages = run.stages.values()
    if execution is None:
        return "Spark logs the memory of tasks only from 3.0."
    if run.has_errors and any(it.has_failed for it in stages):
        return "Tasks failed, so the log may not show all that they needed."
    if any(it.disk_spill_bytes for it in stages):
        return "Tasks spilled to disk, so they had no memory to spare."
    at_start_ms = _FIRST_COLLECTIONS_MS * sum(bool(it.cores) for it in run.executors)
    if sum(it.gc_ms for it in stages) - at_start_ms > 0.1 * sum(it.run_ms for it in stages):
        return "Garbage collection took over a tenth of the tasks' time."
    if run.is_streaming:
        return "A stream's state can still grow."
    if storage is None and any(it.cached for it in run.shared_rdds):
        return f"It has a cache, whose size is not in the log. {_RECORD_MORE}"
    return None


def _holds_objects(stage: Stage) -> bool:
    """An RDD of Scala or Java may hold anything. PySpark's holds its objects in the workers."""
    if stage.is_sparks_own or stage.lineage.is_python:
        return False
    return not stage.query or any(it.kind in _HOLDS_OBJECTS for it in stage.work)
