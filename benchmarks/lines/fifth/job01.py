"""Publish the latest activity and price range of each product that has had a complaint."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def activity(orders, events, complaints):
    both = orders.alias("o").join(events.alias("e"), "product_id")  # fault
    both = both.join(complaints, "product_id")  # fault
    return both.groupBy("product_id").agg(
        F.max("o.ts").alias("last_order"),
        F.min("o.price").alias("lowest_price"),
        F.max("o.price").alias("highest_price"),
        F.max("e.ts").alias("last_visit"),
        F.max("e.dwell").alias("longest_visit"),
        F.max("review_id").alias("last_complaint"),
    )


def describe(stats, products):
    return (
        stats.join(products, "product_id")
        .withColumn("price_spread", F.round(F.col("highest_price") - F.col("lowest_price"), 2))
        .withColumn("sold_below_cost", F.col("lowest_price") < F.col("cost"))
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job01")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders").where("status != 'cancelled'")
        events = spark.read.parquet(f"{DATA}/events")
        products = spark.read.parquet(f"{DATA}/products")
        complaints = spark.read.parquet(f"{DATA}/reviews").where("stars = 1")
        stats = activity(orders, events, complaints)
        describe(stats, products).write.parquet(f"{out}/product_activity")
    spark.stop()


if __name__ == "__main__":
    main()
