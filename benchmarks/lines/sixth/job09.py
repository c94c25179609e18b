"""Measure how steady each customer's daily spend is, for the credit limit review."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
FIRST_DAY = "2024-01-01"
DAYS = 366


def daily_spend(orders):
    paid = orders.where("status = 'paid'")
    return paid.groupBy("customer_id", F.to_date("ts").alias("day")).agg(
        F.sum(F.expr("quantity * price * (1 - discount)")).alias("spend")
    )


def steadiness(spark, accounts, spend):
    day = F.date_add(F.lit(FIRST_DAY).cast("date"), F.col("id").cast("int"))
    calendar = spark.range(DAYS).select(day.alias("day"))
    grid = accounts.crossJoin(F.broadcast(calendar))  # fault
    filled = grid.join(spend, ["customer_id", "day"], "left").fillna({"spend": 0.0})  # fault
    return filled.groupBy("customer_id").agg(
        F.avg("spend").alias("mean"), F.stddev_pop("spend").alias("deviation")
    )


def limits(stats):
    monthly = 30 * F.col("mean") + 2 * 30**0.5 * F.col("deviation")
    return stats.withColumn("credit_limit", F.greatest(F.ceil(monthly / 50) * 50, F.lit(100)))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job09")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        customers = spark.read.parquet(f"{DATA}/customers")
        accounts = customers.where("segment != 'new'").select("customer_id")
        spend = daily_spend(spark.read.parquet(f"{DATA}/orders"))
        limits(steadiness(spark, accounts, spend)).write.parquet(f"{out}/limits")
    spark.stop()


if __name__ == "__main__":
    main()
