"""The one change that would give a stage the right number of tasks.

Every rule that wants more or fewer takes its advice from here, so no stage is given two numbers.
"""

import re

from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import Fix, edit, set_to
from sparklog.advice.sizing import (
    COALESCE,
    COMPRESSED,
    PARTITIONS,
    Sizing,
    new_checkpoint,
    sizing_of,
    wanted_tasks,
)
from sparklog.settings import MIB, size_setting


def resize(stage: Stage) -> Fix | None:
    """None for a barrier stage, whose number of tasks is a part of its algorithm."""
    sizing, wanted = sizing_of(stage), wanted_tasks(stage)
    if sizing.by == "barrier":
        return None
    if not (settings := _settings(stage, sizing, wanted)):
        return edit(_edit(stage, sizing, wanted))
    fix = set_to(settings, stage.settings)
    if sizing.by == "adaptive":
        fix = fix.after("Adaptive execution chose the number of tasks by their size alone.")
    if sizing.by != "shuffle partitions":
        fix = fix.then(f"That gives about {wanted:,} tasks.")
    is_columnar = stage.source.format in ("parquet", "orc")
    if sizing.by == "file splits" and wanted > stage.partitions and is_columnar:
        fix = fix.then(
            "A task reads whole row groups, so files with only one must be written again."
        )
    return fix


def _settings(stage: Stage, sizing: Sizing, wanted: int) -> dict[str, str]:
    wants_more, now = wanted > stage.partitions, stage.settings
    # With adaptive execution, the initial number overrides spark.sql.shuffle.partitions.
    initial = COALESCE + "initialPartitionNum"
    count_setting = initial if stage.is_adaptive and initial in now else PARTITIONS
    if sizing.by == "shuffle partitions" or (sizing.by == "adaptive" and not wants_more):
        return {count_setting: str(wanted)}
    if sizing.by == "adaptive":
        part, is_small = (
            size_setting(stage.shuffle_bytes / wanted),
            stage.shuffle_bytes < MIB * wanted,
        )
        found = {}
        if stage.run.version < 302:
            found[COALESCE + "minPartitionNum"] = str(wanted)
        else:
            if is_small:
                found[COALESCE + "minPartitionSize"] = part
            if not is_small or now.flag(COALESCE + "parallelismFirst") is False:
                found["spark.sql.adaptive.advisoryPartitionSizeInBytes"] = part
        # Spark only merges partitions, so it needs enough of them to begin with.
        if wanted > (now.number(count_setting) or 200):
            found[count_setting] = str(wanted)
        return found
    source = stage.source
    if (
        sizing.by == "file splits"
        and source.format != "iceberg"  # which does not read that setting
        and source.bytes > 0
        and (_is_read_bound(stage) or not wants_more)
    ):
        part = size_setting(source.bytes / wanted) if wants_more else "128m"
        return {"spark.sql.files.maxPartitionBytes": part}
    return {}


def _is_read_bound(stage: Stage) -> bool:
    """Otherwise a repartition after the scan is the surer way to more tasks."""
    source = stage.source
    is_large = stage.disk_spill_bytes > 0 or stage.median_bytes > 256 * MIB
    is_slow = source.scan is not None and source.scan.share >= 0.5
    return source.format in ("csv", "json", "text") or is_slow or is_large


def _edit(stage: Stage, sizing: Sizing, wanted: int) -> str:
    wants_more, name = wanted > stage.partitions, stage.source.name or "the input"
    match sizing.by:
        case "coalesce" | "repartition":
            return _edit_of_call(stage, sizing, wanted)
        case "state":
            return (
                "The checkpoint fixes the number of state partitions, so a new setting alone "
                f"changes nothing. Set {PARTITIONS}={wanted} and {new_checkpoint(stage.run)}"
            )
        case "few keys":
            return (
                f"The rows have too few values of {sizing.keys} to fill more tasks, so no setting "
                "helps. Add a column with many values to that key."
            )
        case "window":
            return (
                "Give the window a partitionBy. Without one, Spark brings every row to one task. "
                "To number all rows, use monotonically_increasing_id() after a sort, or "
                "zipWithIndex()."
            )
        case "limit":
            return (
                f"limit() brings all its rows to one task. Call repartition({wanted}) straight "
                "after it, or use sample() in its place."
            )
        case "aggregate":
            return (
                "An aggregate with no groupBy ends in one task, and so does all that follows it. "
                f"Keep its result small, or call repartition({wanted}) after it."
            )
        case "jdbc":
            return (
                f"Read {name} with numPartitions={wanted}, and a partitionColumn with its "
                "lowerBound and upperBound."
            )
        case "unsplittable" if wants_more:
            return _edit_of_whole_file(stage.source.path or "", name, wanted)
        case "rdd shuffle":
            call = sizing.call or "the call that shuffles, such as reduceByKey()"
            return f"Give numPartitions={wanted} to {call}."
        case "rdd file" if wants_more:
            return f"Read {name} with minPartitions={wanted}."
        case "union" if not wants_more:
            return (
                "Each part of a union has tasks of its own. Make one DataFrame of all the rows, or "
                "read all the paths in one call, in place of a union in a loop."
            )
        case "range":
            return f"Give range() numPartitions={wanted}."
        case "local data" if stage.execution_id is None:
            return f"Give parallelize() or range() numSlices={wanted}."
    when = "before the data is cached" if sizing.by == "cache" else f"straight after reading {name}"
    return f"Call {'repartition' if wants_more else 'coalesce'}({wanted}) {when}."


def _edit_of_call(stage: Stage, sizing: Sizing, wanted: int) -> str:
    wants_more, target = wanted > stage.partitions, stage.target
    before_write = f" before the write of {target}" if target else ""
    is_reduced = 4 * stage.written_bytes < stage.source.bytes + stage.shuffle_bytes
    if sizing.by == "coalesce" and wants_more and is_reduced:
        return (
            f"Replace {sizing.call} with repartition({stage.partitions}){before_write}. coalesce() "
            "narrows all the work before it too, and the result is small enough to shuffle."
        )
    # A task fetches a block from each task before it. Too few tasks there would be no better.
    blocks = stage.shuffle_blocks
    was_wide = not blocks or 2 * blocks > stage.slots * stage.tasks or blocks >= 8 * stage.tasks
    # Spark 1 logs no plan, so a repartition there may have keys that the result needs.
    can_go = sizing.by == "coalesce" or (stage.run.version >= 200 and was_wide)
    if wants_more and stage.partitions < stage.slots and not sizing.keys and can_go:
        more = " It will then write more files. If you need fewer, merge them afterwards."
        return f"Remove {sizing.call}{before_write}.{more if target else ''}"
    return f"Change the number in {sizing.call} to {wanted}."


def _edit_of_whole_file(path: str, name: str, wanted: int) -> str:
    if COMPRESSED.search(path):
        return (
            f"Store {name} as {wanted} or more files, or as Parquet. One task must read the whole "
            "of a compressed text file."
        )
    if re.search(r"\.(?:csv|tsv|json|txt)$", path):
        return (
            "Turn the option multiLine off, unless records span lines. With it, one task must read "
            "the whole file."
        )
    # The log names only the folder, and does not show the reader's options.
    return (
        f"If {name} is read with multiLine, turn multiLine off, unless records span lines. "
        f"Otherwise it is compressed, so store it as {wanted} or more files, or as Parquet."
    )
