"""Bring the customer activity table up to date from the month's daily deltas."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
DAYS = range(1, 31)


def stage_deltas(events, folder):
    purchases = events.where("kind = 'buy'")
    deltas = purchases.groupBy(F.dayofmonth("ts").alias("day"), "customer_id").agg(
        F.max("ts").alias("last_seen"), F.count("*").alias("purchases")
    )
    deltas.repartition("day").write.partitionBy("day").parquet(folder)


def opening_state(customers):
    return customers.select(
        "customer_id",
        F.lit("2023-12-31").cast("timestamp").alias("last_seen"),
        F.lit(0).cast("long").alias("purchases"),
    )


def apply_deltas(state, deltas):
    for day in DAYS:
        delta = deltas.where(F.col("day") == day).drop("day")
        state = state.join(delta, "customer_id", "left_anti").unionByName(delta)  # fault
    return state


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job23")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        stage_deltas(spark.read.parquet(f"{DATA}/events"), f"{out}/deltas")
        state = opening_state(spark.read.parquet(f"{DATA}/customers"))
        current = apply_deltas(state, spark.read.parquet(f"{out}/deltas"))
        current.write.parquet(f"{out}/activity")
    spark.stop()


if __name__ == "__main__":
    main()
