"""Estimate what next season's promotions would have cost on this year's orders."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
PROMOTIONS = [
    ("quantity >= 5", 0.95),
    ("price > 150", 0.97),
    ("currency = 'EUR'", 0.99),
    ("currency = 'GBP'", 0.98),
    ("store_id < 100", 0.96),
    ("store_id >= 1100", 0.97),
    ("discount = 0", 0.98),
    ("product_id < 500", 0.9),
    ("customer_id < 5000", 0.95),
    ("quantity = 2", 0.99),
    ("price < 10", 0.98),
    ("product_id >= 19000", 0.85),
]


def promoted_price():
    price = F.col("price")
    for condition, factor in PROMOTIONS:
        price = F.when(F.expr(condition), price * factor).otherwise(price)  # fault
    return price


def repriced(orders):
    return orders.where("status = 'paid'").select(
        "store_id",
        F.month("ts").alias("month"),
        (F.col("quantity") * F.col("price")).alias("listed"),
        (F.col("quantity") * promoted_price()).alias("promoted"),
    )


def cost(lines):
    totals = lines.groupBy("store_id", "month").agg(
        F.sum("listed").alias("listed"), F.sum("promoted").alias("promoted")
    )
    return totals.withColumn("cost", F.round(F.col("listed") - F.col("promoted"), 2))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job17")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        cost(repriced(spark.read.parquet(f"{DATA}/orders"))).write.parquet(f"{out}/cost")
    spark.stop()


if __name__ == "__main__":
    main()
