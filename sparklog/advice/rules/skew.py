from collections.abc import Iterator
from typing import Any

from sparklog.advice.changes import Even
from sparklog.advice.describing import what_kept_it_busy
from sparklog.advice.facts.queries import Work
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import Fix, edit, set_to
from sparklog.advice.rule import Case, rule
from sparklog.advice.sizing import sizing_of, wanted_tasks
from sparklog.advice.uneven import is_skewed, uneven_stages
from sparklog.plans.engines import engine_of
from sparklog.plans.operators import Aggregate, Join, Window
from sparklog.settings import MIB
from sparklog.units import duration, size

_NULL_HASH = 42
_SPLIT_BYTES = 256 * MIB  # by default, Spark splits only a partition above this
_ADAPTIVE = "spark.sql.adaptive."


@rule(
    "One task had far more data than the rest",
    uneven_stages,
    "likely",
    explains=("spill", "gc", "low_parallelism"),
)
def skew(stage: Stage) -> Iterator[Case]:
    """A stage waited on a task that had far more data than the others.

    Slow:   orders.join(customers, "customer", "left"), where most customers are NULL
    Better: known.join(customers, "customer", "left").unionByName(unknown, allowMissingColumns=True)
    """
    if not is_skewed(stage):
        return
    join = next(
        (it for it in reversed(stage.work_of(Join)) if it.operator.has_trait("shuffled join")), None
    )
    sizing = sizing_of(stage)
    keys, keeps_nulls = sizing.keys or "the key", bool(join and join.operator.keeps_null_keys)
    is_null_key = keeps_nulls and sizing.by == "shuffle partitions" and stage.partitions > 8
    is_null_key = is_null_key and stage.slowest_partition == _NULL_HASH % stage.partitions
    reason = f" The rows are divided by {keys}." if sizing.keys else ""
    if is_null_key:
        reason = f" It is the partition of the rows whose {keys} is NULL."
    elif keeps_nulls:
        reason = f" The join keeps rows whose {keys} is NULL, and one task gets them all."
    yield Case(
        join or stage,
        f"Task {stage.slowest_task_id} took {duration(stage.slowest_ms)} for "
        f"{size(stage.slowest_bytes)} ({stage.slowest_records:,} records); the median of "
        f"{stage.tasks:,} tasks took {duration(stage.median_ms)} for {size(stage.median_bytes)} "
        f"({stage.median_records:,}).{reason}{what_kept_it_busy(stage)}",
        _of_join(stage, join, keys, is_null_key) or edit(_advice(stage, sizing.keys)),
        [Even(stage)],
    )


def _of_join(stage: Stage, join: Work[Join] | None, keys: str, is_null_key: bool) -> Fix | None:
    # Comet zips partitions with no join too.
    is_comet = any(engine_of(it.operator.name) == "Comet" for it in stage.work)
    may_join = stage.lineage.has_join and not is_comet
    if not (stage.shuffle_bytes and stage.execution_id is not None and (join or may_join)):
        return None
    after = (
        [it for it in join.and_after() if isinstance(it.operator, Aggregate | Window)]
        if join
        else []
    )
    # A window brings the hot key to one task again, so it is no use to split the join before it.
    windows = (it for it in after if it.kind == "window")
    can_help = max((sum(w.share for w in it.and_after()) for it in windows), default=0) < 0.3
    keeps_nulls = join and join.operator.keeps_null_keys
    can_split = (
        stage.run.version >= (303 if after else 300)
        and sizing_of(stage).by != "repartition"
        and not (stage.is_batch or is_null_key or (join and join.operator.type == "FullOuter"))
    )
    if can_help and can_split and (settings := _splitting(stage, after)):
        fix = set_to(settings, stage.settings).after("Have Spark split the large partition.")
        return fix.then(
            "If the hot key is NULL, it is quicker still to join only the other rows."
            if keeps_nulls
            else ""
        )
    if keeps_nulls:
        start = "Join" if is_null_key else "If the hot key is NULL or a placeholder, join"
        return edit(
            f"{start} only the rows whose {keys} is not NULL, and add the others back with a union."
        )
    text = (
        "Join the rows of the hot key apart from the rest, and broadcast the smaller side of "
        "that join."
    )
    return edit(text) if can_help else None


def _splitting(stage: Stage, after: list[Work[Any]]) -> dict[str, str]:
    """The settings that would make adaptive execution split the join, without those that are right.

    By default it does so only if that needs no further shuffle for what comes `after` the join.
    """
    now, hot_bytes, version = stage.settings, stage.slowest_bytes, stage.run.version
    part = f"{max(hot_bytes // (4 * stage.slots) // 1024, 1)}k"
    must_force = version >= 303 and (after or hot_bytes > _SPLIT_BYTES)
    wanted = {
        "enabled": not stage.is_adaptive and "true",
        "skewJoin.enabled": now.flag(f"{_ADAPTIVE}skewJoin.enabled") is False and "true",
        "forceOptimizeSkewedJoin": must_force
        and not now.flag(f"{_ADAPTIVE}forceOptimizeSkewedJoin")
        and "true",
        "skewJoin.skewedPartitionThresholdInBytes": hot_bytes < 2 * _SPLIT_BYTES and part,
        "advisoryPartitionSizeInBytes": hot_bytes < 2 * _SPLIT_BYTES and part,
    }
    found = {_ADAPTIVE + name: value for name, value in wanted.items() if isinstance(value, str)}
    # A partial aggregate is split with the join, but not one that Spark made in a single step.
    nearest = after[-1].operator if after else None
    if (
        version >= 403
        and isinstance(nearest, Aggregate)
        and nearest.functions.parts
        and not nearest.is_partial
    ):
        found["spark.sql.execution.combineAdjacentAggregation"] = "false"
    return found


def _advice(stage: Stage, keys: str | None) -> str:
    source = stage.source
    if not stage.shuffle_bytes:
        if source.format in ("parquet", "orc"):
            return (
                f"Write {source.name or 'the input'} again in {wanted_tasks(stage)} or more files "
                "of even size. A task reads whole row groups."
            )
        if source.format == "jdbc":
            return (
                "Choose a partitionColumn, lowerBound and upperBound that divide the rows evenly."
            )
        if source.format:
            return (
                f"Split the largest file of {source.name or 'the input'}. One task must read the "
                "whole of a gzip file."
            )
        return f"Call repartition({wanted_tasks(stage)}) before the costly step."
    if stage.execution_id is None:
        if stage.lineage.has("^groupBy") or (stage.name or "").startswith("groupBy"):
            return (
                "Combine the values before the shuffle: use reduceByKey or aggregateByKey, not "
                "groupByKey."
            )
        return (
            "Salt the hot keys: add a small random number to the key, and merge the parts "
            "afterwards."
        )
    if "Window" in stage.lineage.scopes:
        return (
            f"Add a column to the window's partitionBy({keys or 'the key'}), or use an aggregate "
            "and a join in its place."
        )
    if stage.target and keys and not stage.work_of(Aggregate) and stage.run.version >= 302:
        # PySpark 3 raises if that hint is given a column.
        hint = f'hint("rebalance", {keys})'
        if stage.run.version < 400:
            hint = f"the SQL hint /*+ REBALANCE({keys}) */"
        return f"Replace repartition({keys}) with {hint}, which splits large partitions."
    return (
        f"Salt the key{f' ({keys})' if keys else ''}: add a small random number to it, and merge "
        "the parts afterwards."
    )
