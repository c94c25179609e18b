"""Measure the completeness of each column of the core tables."""

import os
import tempfile
from functools import reduce

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
TABLES = ["events", "orders", "customers", "products", "reviews"]
TOLERANCE = 0.001


def completeness(table):
    pairs = [part for c in table.columns for part in (F.lit(c), F.col(c).cast("string"))]
    cells = table.select(F.explode(F.create_map(*pairs)).alias("column", "value"))  # fault
    missing = F.col("value").isNull() | (F.trim("value") == "")
    return cells.groupBy("column").agg(
        F.count("*").alias("rows"), F.count_if(missing).alias("missing")
    )


def graded(profile):
    share = F.col("missing") / F.col("rows")
    grade = F.when(share == 0, "complete").when(share <= TOLERANCE, "tolerable").otherwise("poor")
    return profile.withColumns({"missing_share": F.round(share, 5), "grade": grade})


def report(spark):
    profiles = [
        completeness(spark.read.parquet(f"{DATA}/{name}")).withColumn("table", F.lit(name))
        for name in TABLES
    ]
    return graded(reduce(lambda a, b: a.unionByName(b), profiles))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job03")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        report(spark).write.json(f"{out}/completeness")
    spark.stop()


if __name__ == "__main__":
    main()
