"""Profile the make-up of log lines per service, as a baseline for the anomaly alerts."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
CLASSES = {
    "digits": "[0-9]",
    "capitals": "[A-Z]",
    "marks": "[=/;,._]",
    "brackets": "[(){}<>]",
    "quotes": "[\"'`]",
    "shell": "[$|&%]",
    "unprintable": "[^ -~]",
}


def occurrences(column, pattern):
    return F.size(F.filter(F.split(column, ""), lambda ch: ch.rlike(pattern)))  # fault


def features(logs):
    return logs.select(
        "service",
        F.col("line").contains("error_code=").alias("failed"),
        F.length("line").alias("length"),
        F.regexp_extract("line", r"took=(\d+)ms", 1).cast("int").alias("took"),
        *[occurrences("line", pattern).alias(name) for name, pattern in CLASSES.items()],
    )


def baseline(lines):
    shares = [(F.sum(name) / F.sum("length")).alias(f"{name}_share") for name in CLASSES]
    return lines.groupBy("service", "failed").agg(
        F.count("*").alias("lines"),
        F.avg("length").alias("mean_length"),
        F.avg("took").alias("mean_ms"),
        *shares,
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job07")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        logs = spark.read.parquet(f"{DATA}/logs")
        baseline(features(logs)).write.parquet(f"{out}/baseline")
    spark.stop()


if __name__ == "__main__":
    main()
