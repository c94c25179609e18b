"""Apply the pending refund corrections to the order ledger, one business day at a time."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
DAYS = [f"2024-12-{day:02d}" for day in range(2, 5)]


def load_ledger(orders, path):
    orders.withColumn("month", F.month("ts")).write.partitionBy("month").parquet(path)


def corrected(ledger, day):
    refund = (F.to_date("ts") == day) & (F.col("status") == "returned")
    return ledger.withColumn("status", F.when(refund, "refunded").otherwise(F.col("status")))


def apply_day(spark, path, staging, day):
    ledger = spark.read.parquet(path)
    corrected(ledger, day).write.mode("overwrite").parquet(staging)  # fault
    spark.read.parquet(staging).write.mode("overwrite").partitionBy("month").parquet(path)  # fault


def balances(ledger):
    return ledger.groupBy("month", "status").agg(F.sum("quantity").alias("units"))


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
        path = f"{out}/ledger"
        load_ledger(spark.read.parquet(f"{DATA}/orders"), path)
        for day in DAYS:
            apply_day(spark, path, f"{out}/staging", day)
        balances(spark.read.parquet(path)).write.parquet(f"{out}/balances")
    spark.stop()


if __name__ == "__main__":
    main()
