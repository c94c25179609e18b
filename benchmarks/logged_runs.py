"""Runs many small Spark applications in one JVM, each with an event log of its own."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from duckdb import DuckDBPyConnection
from pyspark.sql import SparkSession

import sparklog

Job = Callable[[SparkSession], object]

_SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "2g",
    "spark.eventLog.compress": "false",
    "spark.eventLog.rolling.enabled": "false",
    "spark.eventLog.includeTaskMetricsAccumulators": "false",
    "spark.log.level": "OFF",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
}


@contextmanager
def warm_jvm() -> Iterator[Path]:
    """Start the JVM and load its classes, so that no measured run pays. Yields a scratch folder."""
    import pyspark

    with tempfile.TemporaryDirectory() as scratch:
        # A local cluster's workers write under SPARK_HOME, so give them one that we can delete.
        home = Path(scratch, "home")
        home.mkdir()
        for name in ("bin", "jars", "python"):
            (home / name).symlink_to(Path(pyspark.__file__).parent / name)
        (home / "RELEASE").touch()
        os.environ.update(
            SPARK_HOME=str(home),
            SPARK_SCALA_VERSION="2.13",
            SPARK_LOCAL_IP="127.0.0.1",
            PYSPARK_PYTHON=sys.executable,
        )
        with SparkSession.builder.master("local[2]").config(map=_SETTINGS).getOrCreate() as spark:
            rows = spark.range(0, 100_000, 1, 40).selectExpr(
                "id % 9 AS key", "md5(string(id)) AS v"
            )
            rows.join(rows.groupBy("key").count(), "key").sort("v").write.parquet(f"{scratch}/warm")
            spark.read.parquet(f"{scratch}/warm").rdd.count()
        yield Path(scratch)


def logged_run(
    name: str, job: Job, folder: Path, master: str, settings: dict[str, str] | None = None
) -> Path:
    """Run `job` as an application called `name`, and return its log."""
    folder.mkdir(parents=True, exist_ok=True)
    logging = {"spark.eventLog.enabled": "true", "spark.eventLog.dir": folder.resolve().as_uri()}
    builder = SparkSession.builder.master(master).appName(name)
    with builder.config(map=_SETTINGS | logging | (settings or {})).getOrCreate() as spark:
        log = folder / spark.sparkContext.applicationId
        job(spark)
    return log


@contextmanager
def ingested(logs: list[Path]) -> Iterator[DuckDBPyConnection]:
    """A throw-away database of these logs."""
    with tempfile.TemporaryDirectory() as scratch:
        sparklog.ingest(logs, db=f"{scratch}/runs.duckdb")
        with sparklog.connect(f"{scratch}/runs.duckdb") as con:
            yield con
