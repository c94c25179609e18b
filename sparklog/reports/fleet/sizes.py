"""What an application should ask for."""

import math
import shlex
from typing import TYPE_CHECKING

from sparklog import units
from sparklog.config import Prices
from sparklog.errors import SparklogError
from sparklog.reports.blocks import Block, Code, Entry, Paragraph
from sparklog.reports.fleet import Row, money
from sparklog.settings import GIB, MIB
from sparklog.store.results import read_rows

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_SIZE = """
FROM sizes_for($core_hour::DOUBLE, $gib_hour::DOUBLE, $deadline_ms::DOUBLE)
WHERE application = (SELECT application FROM internal.application_names WHERE run_id = $run)
"""
# The quickest of the sizes whose cost is near the lowest, for this run alone.
_CHEAPER = """
WITH options AS (
    SELECT
        size.executors * executor_cores AS cores, predicted_ms, duration_ms,
        executor_core_hours + driver_core_hours AS held,
        predicted_ms * (cores / 3.6e6 + driver_core_hours / duration_ms) AS hours
    FROM internal.run_sizes AS size JOIN internal.run_capacity USING (run_id)
    JOIN runs USING (run_id)
    WHERE run_id = ?
    QUALIFY hours <= 1.1 * min(hours) OVER ()
)
SELECT cores, hours, held, predicted_ms - duration_ms FROM options ORDER BY predicted_ms LIMIT 1
"""
_WORTH_TELLING_HOURS = 1
_BY_WORKERS = ("databricks", "glue")


def size_of_application(
    con: "DuckDBPyConnection", run_id: str, prices: Prices, deadline_ms: float | None
) -> Row:
    given = {"core_hour": prices.core_hour, "gib_hour": prices.gib_hour, "deadline_ms": deadline_ms}
    rows = read_rows(con, _SIZE, given | {"run": run_id})
    if not rows:
        raise SparklogError(
            f"{run_id}: its application has no run that ended well and lists its executors. A run "
            "that failed or was cut short would give too small a size."
        )
    cost = prices.of(rows[0]["core_hours"], rows[0]["gib_hours"])
    return rows[0] | {"cost": cost, "settings": settings_of(rows[0])}


def settings_of(size: Row) -> dict[str, str]:
    """Only those that change."""
    platform, wanted = size["platform"], {}

    def changes(name: str) -> bool:
        return bool(size[name] != size[f"present_{name}"])

    if platform in _BY_WORKERS:
        return {}
    if changes("executors") and platform != "local":
        count = str(size["executors"])
        if size["is_dynamic"]:
            wanted["spark.dynamicAllocation.maxExecutors"] = count
            # Spark refuses to start if one of these is above the bound.
            wanted |= {
                key: count for key, it in size["least_executors"].items() if it > size["executors"]
            }
        elif platform == "standalone":
            wanted["spark.cores.max"] = str(size["executors"] * size["executor_cores"])
            wanted["spark.executor.cores"] = str(size["executor_cores"])
        else:
            wanted["spark.executor.instances"] = count
    if changes("executor_cores") and platform != "local":
        wanted["spark.executor.cores"] = str(size["executor_cores"])
    if changes("heap_bytes"):
        holder = "driver" if platform == "local" else "executor"
        wanted[f"spark.{holder}.memory"] = _amount(size["heap_bytes"])
    # Its default shrinks with the heap, so it is pinned then too.
    if platform not in ("local", "standalone") and (
        changes("heap_bytes") or changes("overhead_bytes")
    ):
        wanted["spark.executor.memoryOverhead"] = _amount(size["overhead_bytes"])
    if changes("driver_heap_bytes") and platform != "local":
        wanted["spark.driver.memory"] = _amount(size["driver_heap_bytes"])
    return wanted


def change_in_words(size: Row) -> str:
    """Empty if the present size should stay."""
    if size["platform"] in _BY_WORKERS and size["executors"] != size["present_executors"]:
        return f"Give the cluster {units.plural(size['executors'], 'worker')}."
    return " ".join(f"{key}={value}" for key, value in settings_of(size).items())


def _amount(size_bytes: int) -> str:
    return f"{size_bytes // GIB}g" if size_bytes % GIB == 0 else f"{math.ceil(size_bytes / MIB)}m"


def size_report(size: Row, prices: Prices, deadline_ms: float | None) -> list[Block]:
    def shape(prefix: str) -> str:
        cores, heap = size[f"{prefix}executor_cores"], units.size(size[f"{prefix}heap_bytes"])
        count = units.plural(size[f"{prefix}executors"], "executor")
        count = (
            "local mode" if size["platform"] == "local" else "up to " * size["is_dynamic"] + count
        )
        return f"{count} with {units.plural(cores, 'core')} and a heap of {heap}"

    def outcome(ms: float, prefix: str) -> str:
        core, gib = size[f"{prefix}core_hours"], size[f"{prefix}gib_hours"]
        cost = f", costing {money(prices.of(core, gib), prices)}" * prices.are_given
        held = f"{units.hours(core)} core-hours and {units.hours(gib)} GiB-hours"
        return f"{units.duration(ms)}, {held}{cost}"

    settings = size["settings"]
    is_same = shape("") == shape("present_") and not settings
    fields = [("Now", f"{shape('present_')}: {outcome(size['present_ms'], 'present_')}.")]
    if not is_same:
        fields.append(("Ask", f"{shape('')}: about {outcome(size['predicted_ms'], '')}."))
    aim = f"to end within {units.duration(deadline_ms)}" if deadline_ms else "for the lowest cost"
    title = f"{units.cut(size['application'], 60)}, {aim}"
    blocks: list[Block] = [Entry(title, fields)]
    if deadline_ms and size["predicted_ms"] > deadline_ms:
        blocks.append(Paragraph("No size meets that deadline. More executors would gain little."))
    if settings:
        lines = [f"--conf {shlex.quote(f'{key}={value}')}" for key, value in settings.items()]
        blocks += [Paragraph("Settings to change, when Spark starts:"), Code(lines)]
    else:
        blocks.append(Paragraph(change_in_words(size) or "Keep the present size."))
    return [*blocks, Entry("What it rests on:", _grounds(size))]


def _grounds(size: Row) -> list[tuple[str, str]]:
    runs = (
        f"{units.plural(size['runs'], 'complete run')}. The largest input was in {size['run_id']}."
    )
    if size["executors"] < size["present_executors"]:
        runs += " Its tasks are replayed at their own speed."
        runs += " Fewer executors each need more disk for the shuffle."
    heap = size["heap_basis"]
    if size["failed_heap_bytes"]:
        heap += f" A run ran out of memory with {units.size(size['failed_heap_bytes'])}."
    python = "The overhead stays, because the Python workers were not sampled. "
    python += "spark.executor.processTreeMetrics.enabled=true would record them."
    if size["python_peak_bytes"]:
        python = (
            f"Python's workers had up to {units.size(size['python_peak_bytes'])} on an executor, "
        )
        python += "and the overhead has room for that."
    driver = "Its heap stays, because it was not sampled. "
    driver += "spark.eventLog.logStageExecutorMetrics=true would record it."
    if size["driver_peak_bytes"]:
        driver = (
            f"Its highest sample was {units.size(size['driver_peak_bytes'])}, garbage included."
        )
    grounds = [("Time", runs), ("Heap", heap), ("Other", python), ("Driver", driver)]
    return grounds[:2] if size["platform"] in ("local", *_BY_WORKERS) else grounds


def cheaper_size(con: "DuckDBPyConnection", run_id: str) -> list[str]:
    """For a diagnosis: a sentence, if a smaller cluster would have cost much less."""
    for cores, hours, held, more_ms in con.execute(_CHEAPER, [run_id]).fetchall():
        if hours <= min(0.7 * held, held - _WORTH_TELLING_HOURS):
            time = f"for {units.duration(more_ms)} more" if more_ms > 0 else "and take no longer"
            return [
                f"Size: {units.plural(cores, 'core')} would hold about {units.hours(hours)} "
                f"core-hours in place of {units.hours(held)}, {time}. The command sparklog size "
                "has the settings, and takes a deadline."
            ]
    return []
