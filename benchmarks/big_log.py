"""Make a large real event log: SQL queries of 1,000 tasks each, on local Spark.

python -m benchmarks.big_log FOLDER [--queries 100]
"""

import argparse
import os
import sys
from pathlib import Path


def make_big_log(folder: Path, queries: int) -> Path:
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    os.environ["PYSPARK_PYTHON"] = sys.executable
    from pyspark.sql import SparkSession

    folder.mkdir(parents=True, exist_ok=True)
    options = {
        "spark.eventLog.enabled": "true",
        "spark.eventLog.dir": folder.resolve().as_uri(),
        "spark.eventLog.compress": "false",
        "spark.eventLog.rolling.enabled": "false",
        "spark.scheduler.listenerbus.eventqueue.capacity": "200000",
        "spark.shuffle.sort.bypassMergeThreshold": "1",
        "spark.sql.adaptive.coalescePartitions.enabled": "false",
        "spark.sql.shuffle.partitions": "500",
        "spark.driver.memory": "4g",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    spark = SparkSession.builder.master("local[2]").appName("big log").config(map=options)
    session = spark.getOrCreate()
    for query in range(queries):
        session.sql(
            f"SELECT id % {2000 + query} AS bucket, sum(id), count(*) "
            "FROM range(0, 5000, 1, 500) GROUP BY bucket"
        ).collect()
    path = folder / session.sparkContext.applicationId
    session.stop()
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--queries", type=int, default=100)
    arguments = parser.parse_args()
    print(make_big_log(arguments.folder, arguments.queries))
