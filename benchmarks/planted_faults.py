"""A small real job for each rule of `sparklog diagnose`, with its fault planted or mended.

Jobs that wait (as for a remote service) let two cores stand in for more, and time steadily.
"""

import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pyspark import TaskContext
from pyspark.errors import PythonException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.functions import broadcast, udf

from benchmarks.logged_runs import logged_run

CLUSTER = "local-cluster[3,1,1024]"
_NO_ADAPTING = {"spark.sql.adaptive.enabled": "false"}


@dataclass(frozen=True)
class Plant:
    job: Callable[[SparkSession, bool, Path], object]  # of (spark, faulty, scratch folder)
    master: str
    settings: dict[str, str] = field(default_factory=dict)
    faulty_settings: dict[str, str] = field(default_factory=dict)
    prepare: Callable[[SparkSession, Path], None] | None = None


PLANTS: dict[str, Plant] = {}


def run_plant(name: str, faulty: bool, folder: Path, scratch: Path) -> Path:
    """Returns the log of an application called `name`, or `name_healthy`."""
    plant = PLANTS[name]
    if (prepare := plant.prepare) and not (scratch / name).exists():
        logged_run("prepare", lambda spark: prepare(spark, scratch / name), scratch, "local[2]")
    return logged_run(
        name if faulty else f"{name}_healthy",
        lambda spark: plant.job(spark, faulty, scratch / name),
        folder,
        plant.master,
        plant.settings | (plant.faulty_settings if faulty else {}),
    )


def _plant(master="local[2]", **options):
    return lambda job: PLANTS.setdefault(job.__name__, Plant(job, master, **options))


def drain(rows: DataFrame) -> None:
    rows.write.format("noop").mode("overwrite").save()


def waiting(rows: DataFrame, ms: object) -> DataFrame:
    """Each row waits in the JVM for `ms`, a SQL expression."""
    return rows.selectExpr("*", f"reflect('java.lang.Thread', 'sleep', bigint({ms})) AS waited")


def hashed(rows: DataFrame) -> DataFrame:
    return rows.selectExpr("id", "sha2(sha2(string(id), 512), 512) AS digest")


@_plant("local[4]")
def skew(spark, faulty, scratch):
    rows = spark.range(0, 800, 1, 4).selectExpr("id", "if(id % 4 = 0, id, -1) AS key")
    keys = ["key"] if faulty else ["key", "salt"]
    drain(waiting(rows.withColumn("salt", rows.id % 256).repartition(16, *keys), 10))


@_plant("local[4]")
def straggler(spark, faulty, scratch):
    drain(waiting(spark.range(0, 160, 1, 16), f"if(id = 135 AND {faulty}, 5000, 30)"))


@_plant("local[4]")
def low_parallelism(spark, faulty, scratch):
    drain(waiting(spark.range(0, 240, 1, 1 if faulty else 8), 25))


@_plant()
def tiny_tasks(spark, faulty, scratch):
    spark.sparkContext.range(0, 100_000, 1, 300 if faulty else 4).map(lambda n: n * n).sum()


@_plant(settings=_NO_ADAPTING, faulty_settings={"spark.memory.fraction": "0.02"})
def spill(spark, faulty, scratch):
    rows = spark.range(0, 12_000_000, 1, 8).selectExpr("xxhash64(id) AS a", "xxhash64(id, 1) AS b")
    drain(rows.repartition(4, "b").sortWithinPartitions("a"))


@_plant()
def gc(spark, faulty, scratch):
    collect = "reflect('java.lang.System', 'gc')" if faulty else "''"
    drain(waiting(spark.range(0, 40, 1, 8), 50).selectExpr("*", f"{collect} AS collected"))


@_plant(settings={"spark.shuffle.compress": "false"})
def huge_partitions(spark, faulty, scratch):
    rows = spark.range(0, 120_000, 1, 8).selectExpr("id", "repeat(md5(string(id)), 320) AS text")
    drain(waiting(rows.repartition(2 if faulty else 12, "id"), "if(id % 300 = 0, 10, 0)"))


@_plant()
def driver_time(spark, faulty, scratch):
    def look_up(key):
        time.sleep(0.1)
        return key

    keys = spark.sparkContext.range(0, 50, 1, 2).collect()
    if faulty:
        spark.sparkContext.parallelize([look_up(key) for key in keys], 2).count()
    else:
        spark.sparkContext.parallelize(keys, 2).count()


@_plant("local[2,3]")
def task_failures(spark, faulty, scratch):
    def call_service(number):
        time.sleep(0.7)
        if faulty and TaskContext.get().attemptNumber() == 0:
            if number == 0:
                raise KeyError("region")
            raise ConnectionError(f"request {number} timed out")

    spark.sparkContext.range(0, 8, 1, 8).foreach(call_service)


@_plant("local[2,2]")
def root_cause(spark, faulty, scratch):
    lines = spark.sparkContext.parallelize(["1", "2", "n/a" if faulty else "3", "4"], 4)
    lines.count()
    time.sleep(4 * faulty)  # a finding that must not come first
    with suppress(PythonException):
        lines.map(int).sum()


@_plant()
def recomputation(spark, faulty, scratch):
    squares = spark.sparkContext.range(0, 80, 1, 4).map(lambda n: time.sleep(0.04) or n * n)
    squares = squares if faulty else squares.cache()
    return squares.count(), squares.sum(), squares.max(), squares.min()


@_plant()
def recomputed_dataframe(spark, faulty, scratch):
    rows = waiting(spark.range(0, 80, 1, 4), 40).selectExpr("concat(id, waited) AS text")
    rows = rows if faulty else rows.cache()
    for total in ("min", "max", "count"):
        rows.selectExpr(f"{total}(text)").collect()


@_plant()
def growing_iterations(spark, faulty, scratch):
    state = spark.range(0, 4, 1, 2).selectExpr("string(id) AS value")
    for _ in range(8):
        state = waiting(state, 100).selectExpr("concat(value, waited) AS value")
        state = state if faulty else state.localCheckpoint(eager=False)
        drain(state)


def _write_files(spark, folder):
    for name, files in (("many", 3000), ("few", 2)):
        (folder / name).mkdir(parents=True)
        spark.range(0, 300_000 // files, 1, 1).write.parquet(f"{folder}/{name}-one")
        content = next((folder / f"{name}-one").glob("*.parquet")).read_bytes()
        for number in range(files):
            (folder / name / f"{number}.parquet").write_bytes(content)


@_plant(prepare=_write_files)
def small_files(spark, faulty, scratch):
    rows = spark.read.schema("id LONG").parquet(str(scratch / ("many" if faulty else "few")))
    rows.selectExpr("sum(id)").collect()


@_plant()
def large_result(spark, faulty, scratch):
    blobs = spark.sparkContext.range(0, 300, 1, 12).map(lambda _: os.urandom(2**20))
    return len(blobs.collect()) if faulty else blobs.count()


@_plant(settings={"spark.sql.autoBroadcastJoinThreshold": "-1", **_NO_ADAPTING})
def large_broadcast(spark, faulty, scratch):
    names = spark.range(0, 500_000, 1, 4).selectExpr("id", "repeat(string(id), 80) AS name")
    visits = spark.range(0, 1000, 1, 2)
    drain(visits.join(broadcast(names), "id") if faulty else names.join(broadcast(visits), "id"))


@_plant(settings={"spark.sql.shuffle.partitions": "4", **_NO_ADAPTING})
def exploding_join(spark, faulty, scratch):
    orders = spark.range(0, 40_000, 1, 4).selectExpr("id", "id % 100 AS key")
    prices = spark.range(0, 40_000, 1, 4).selectExpr("id % 100 AS key", "id % 100 + 1 AS price")
    joined = orders.join((prices if faulty else prices.distinct()).hint("merge"), "key")
    joined.selectExpr("max(md5(string(id * price)))").collect()


@_plant()
def python_udf(spark, faulty, scratch):
    rows = spark.range(0, 6_000_000, 1, 4)
    tripled = udf(lambda n: n * 3 + 1, "long")(rows.id) if faulty else rows.id * 3 + 1
    rows.select(tripled.alias("n")).selectExpr("sum(n)").collect()


@_plant(settings={"spark.executor.metrics.pollingInterval": "50ms"})
def memory_headroom(spark, faulty, scratch):
    jvm = spark.sparkContext._jvm
    ballast = jvm.java.util.ArrayList()
    jvm.System.gc()
    runtime = jvm.Runtime.getRuntime()
    while faulty and runtime.totalMemory() - runtime.freeMemory() < 0.92 * runtime.maxMemory():
        ballast.add(jvm.java.nio.ByteBuffer.allocate(2**24 - 1024))
        time.sleep(0.005)  # lets the JVM forget our handle on it
    drain(waiting(spark.range(0, 8, 1, 8), 600))
    jvm.java.util.Collections.fill(ballast, None)


def _await_executors(spark):
    while spark.sparkContext._jsc.sc().getExecutorMemoryStatus().size() < 4:
        time.sleep(0.1)


def _cluster_job(spark, slow_executor=None, kill=False):
    """Two stages on three executors. An executor's working folder is named by its id."""

    def work(number):
        time.sleep(1.2 if os.path.basename(os.getcwd()) == slow_executor else 0.3)
        return number % 36, number

    def total(pairs):
        if kill and (TaskContext.get().partitionId(), TaskContext.get().taskAttemptId()) == (6, 42):
            with open(f"/proc/{os.getppid()}/stat") as daemon:  # whose parent is the executor
                os.kill(int(daemon.read().rpartition(")")[2].split()[1]), signal.SIGKILL)
        return [work(number) for _, number in pairs]

    _await_executors(spark)
    pairs = spark.sparkContext.range(0, 36, 1, 36).map(work)
    pairs.partitionBy(36, int).mapPartitions(total).count()


@_plant(CLUSTER)
def slow_host(spark, faulty, scratch):
    _cluster_job(spark, slow_executor="1" if faulty else None)


@_plant(CLUSTER)
def executor_loss(spark, faulty, scratch):
    _cluster_job(spark, kill=faulty)


@_plant(CLUSTER)
def idle_executors(spark, faulty, scratch):
    _await_executors(spark)
    spark.sparkContext.range(0, 3, 1, 3).count()
    time.sleep(12 * faulty)
