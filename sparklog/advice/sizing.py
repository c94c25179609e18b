"""What decided how many tasks a stage had, and how many it should have."""

import math
import re
from typing import NamedTuple

from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.plans import wording
from sparklog.plans.operators import Aggregate, Shuffle
from sparklog.samples.stacks import Line
from sparklog.settings import MIB
from sparklog.units import cut

COMPRESSED = re.compile(r"\.(?:gz|zst|zstd|snappy|lz4|deflate)$")
COALESCE = "spark.sql.adaptive.coalescePartitions."
PARTITIONS = "spark.sql.shuffle.partitions"

_TASK_BYTES = 128 * MIB
_TASKS_PER_SLOT = 2
_MANY_PARTS = 20
_SIZING_OPERATORS = {
    "coalesce": "Coalesce",
    "repartition": "Exchange",
    "window": "Window",
    "limit": "Limit",
    "aggregate": "Aggregate",
}


class Sizing(NamedTuple):
    # barrier, state (a stream's checkpoint), coalesce, repartition (with a number); window, limit
    # or aggregate (which bring every row to one task); adaptive (Spark merged small partitions),
    # few keys, shuffle partitions (the setting), rdd shuffle, cache, jdbc, unsplittable (a text
    # file read whole), file splits, rdd file, range, local data, union (of many parts) or unknown
    by: str
    call: str | None  # as the user wrote it, such as repartition(2), if the log shows it
    keys: str | None  # the columns that the first shuffle which it reads is divided by


def sizing_of(stage: Stage) -> Sizing:
    reads = (it.operator for it in stage.work_of(Shuffle) if it.kind == "shuffle read")
    shuffle = next(reads, None)
    keys = cut(wording.listed(shuffle.keys), 80) if shuffle and shuffle.scheme == "hash" else None
    by, lineage = _sized_by(stage, shuffle), stage.lineage
    calls = {
        "coalesce": f"coalesce({stage.partitions})",
        "repartition": f"repartition({stage.partitions}{f', {keys}' if keys else ''})",
        # PySpark logs its own partitionBy in place of the user's call.
        "rdd shuffle": f"{lineage.scopes[0]}()"
        if lineage.scopes and lineage.scopes[0][:1].islower() and not lineage.is_python
        else None,
    }
    return Sizing(by, calls.get(by), keys or None)


def line_that_sizes(stage: Stage) -> Line | None:
    """The one that decided its number of tasks, if a profile has it."""
    by, profile = sizing_of(stage).by, stage.run.profile
    if by == "shuffle partitions":
        return profile.line_that_sets(stage, PARTITIONS)
    if by == "union":
        return profile.line_of(stage.work[-1])
    name = _SIZING_OPERATORS.get(by)
    work = next((it for it in reversed(stage.work) if name and name in it.operator.name), None)
    return profile.line_of(work) if work else None


def wanted_tasks(stage: Stage) -> int:
    """The one number of partitions that any advice for the stage gives."""
    if sizing_of(stage).by == "shuffle partitions":
        return stage.run.once(_wanted_shuffle_partitions)
    return _enough_tasks(stage)


def new_checkpoint(run: Run) -> str:
    """What it takes to change the number of a stream's state partitions."""
    other_way = " From Spark 4.2, the state of a stopped query can be repartitioned instead."
    return "start from a new checkpoint, which loses the state." + other_way * (run.version >= 402)


def _wanted_shuffle_partitions(run: Run) -> int:
    """One setting serves all shuffles, so it must suit the largest of them."""
    largest = sorted(run.stages.values(), key=_enough_tasks, reverse=True)
    return _enough_tasks(next(it for it in largest if sizing_of(it).by == "shuffle partitions"))


def _enough_tasks(stage: Stage) -> int:
    slots, spills = stage.allowed_slots, stage.disk_spill_bytes > 0
    enough = max(
        _TASKS_PER_SLOT * slots,
        (stage.input_bytes + stage.shuffle_bytes) // _TASK_BYTES,
        max(2 * stage.tasks, stage.memory_spill_bytes // _TASK_BYTES) if spills else 0,
    )
    return math.ceil(enough / slots) * slots  # whole waves leave no slot idle at the end


def _sized_by(stage: Stage, shuffle: Shuffle | None) -> str:
    lineage = stage.lineage
    if stage.is_barrier:
        return "barrier"
    if stage.is_batch and lineage.has("State|Streaming(?:Dedup|Symmetric)"):
        return "state"
    if lineage.is_coalesced:
        return "coalesce"
    if sum(not it.operator.children for it in stage.work) >= _MANY_PARTS:
        return "union"
    if lineage.reads_cache and not stage.shuffle_bytes:
        return "cache"
    if shuffle or lineage.sizing_rdd == "ShuffledRowRDD":
        return _after_sql_shuffle(stage, shuffle)
    if lineage.sizing_rdd == "CoalescedRDD" and stage.shuffle_bytes > 0:
        return "repartition"
    if lineage.sizing_rdd in ("ShuffledRDD", "CoGroupedRDD"):
        return "rdd shuffle"
    if lineage.sizing_rdd == "JDBCRDD" or stage.source.format == "jdbc":
        return "jdbc"
    if stage.source.format:
        is_whole = _is_read_whole(stage)
        return "unsplittable" if is_whole else "rdd file" if lineage.file else "file splits"
    if lineage.sizing_rdd == "ParallelCollectionRDD":
        is_list = stage.execution_id is None or lineage.has("Existing|Local")
        return "local data" if is_list else "range"
    return "unknown"


def _after_sql_shuffle(stage: Stage, shuffle: Shuffle | None) -> str:
    lineage, planned = stage.lineage, shuffle.partitions if shuffle else None
    setting = stage.settings.get(PARTITIONS, "200")
    if shuffle:
        # Before Spark 3.1 a plan does not say who asked for a shuffle.
        is_unusual = stage.run.version < 301 and planned is not None and str(planned) != setting
        if (shuffle.has_users_number or is_unusual) and stage.partitions == (planned or 1):
            return "repartition"
        if _has_few_keys(stage, shuffle):
            return "few keys"
    # With no plan in the log: nothing in the stage needs a shuffle, so the user asked for it.
    elif stage.partitions > 1 and re.fullmatch(
        r"(?:Tungsten)?Exchange(?:,(?:Project|Filter|Convert\w+))+", ",".join(lineage.scopes)
    ):
        return "repartition"
    if lineage.has("ShuffleRead") or stage.partitions < (planned or 0):
        return "adaptive"
    if stage.partitions > 1 or planned is not None or setting == "1":
        return "shuffle partitions"
    if lineage.has("Window"):
        return "window"
    if lineage.has("Limit") or any(it.operator.has_trait("limit") for it in stage.work):
        return "limit"
    return "unknown" if not shuffle else "aggregate" if stage.work_of(Aggregate) else "repartition"


def _has_few_keys(stage: Stage, shuffle: Shuffle) -> bool:
    """With its defaults, adaptive execution leaves a task for each slot that has a megabyte.

    Fewer tasks then mean that few partitions had any rows.
    """
    tuned = ("minPartitionSize", "minPartitionNum", "parallelismFirst")
    keys = ["spark.default.parallelism", *(COALESCE + name for name in tuned)]
    return (
        stage.is_adaptive
        and stage.run.version >= 302
        and stage.run.platform not in ("databricks", "emr")
        and shuffle.scheme == "hash"
        and (shuffle.partitions or 0) >= 2 * stage.slots >= 4 * stage.partitions
        and stage.shuffle_bytes >= 2 * MIB * stage.slots
        and not any(key in stage.settings for key in keys)
    )


def _is_read_whole(stage: Stage) -> bool:
    """Spark cuts a text file that can be split into a piece for each core, of 4 MiB or more."""
    source = stage.source
    if source.format not in ("csv", "json", "text", "xml"):
        return False
    piece_bytes = max(5 * MIB, 1.2 * (stage.input_bytes / stage.slots + 4 * MIB))
    has_few_tasks = stage.tasks <= (source.files or 1) and stage.tasks < stage.slots
    is_one_task_a_file = (
        not stage.lineage.file and has_few_tasks and stage.slowest_bytes > piece_bytes
    )
    return bool(COMPRESSED.search(source.path or "")) or is_one_task_a_file
