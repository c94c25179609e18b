"""Snapshot the lake tables to the backup and audit areas and record a manifest."""

import json
import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
TABLES = ["events", "orders", "customers", "products", "reviews", "logs", "traces", "readings"]
AREAS = ["backup", "audit"]
RELEASE = "2025-01-01"


def snapshot(spark, source, target):
    spark.read.parquet(source).write.parquet(target)  # fault
    return spark.read.parquet(target)


def describe(name, area, table):
    return {
        "table": name,
        "area": area,
        "release": RELEASE,
        "rows": table.count(),
        "columns": dict(table.dtypes),
    }


def order_totals(orders):
    gross = F.round(F.sum(F.col("quantity") * F.col("price")), 2)
    return {row[0]: row[1] for row in orders.groupBy("currency").agg(gross).collect()}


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
        entries = []
        for area in AREAS:
            for name in TABLES:
                table = snapshot(spark, f"{DATA}/{name}", f"{out}/{area}/{RELEASE}/{name}")
                entries.append(describe(name, area, table))
        totals = order_totals(spark.read.parquet(f"{out}/audit/{RELEASE}/orders"))
        with open(f"{out}/manifest.json", "w") as f:
            json.dump({"tables": entries, "control_totals": totals}, f, indent=2)
    spark.stop()


if __name__ == "__main__":
    main()
