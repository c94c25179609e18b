"""Count each product's events and purchases by country for the assortment review."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def engagement(events):
    detail = F.struct("event_id", "customer_id", "ts", "kind", "device", "dwell", "agent", "url")
    grouped = events.groupBy("product_id", "country").agg(
        F.collect_list(detail).alias("history")  # fault
    )
    return grouped.select(
        "product_id",
        "country",
        F.size("history").alias("events"),  # fault
        F.size(F.filter("history", lambda e: e.kind == "buy")).alias("purchases"),  # fault
        F.array_max("history.ts").alias("last_seen"),
    )


def review_sheet(counts, products):
    return (
        counts.join(products.select("product_id", "category"), "product_id")
        .withColumn("conversion", F.round(F.col("purchases") / F.col("events"), 3))
        .withColumn("delist", (F.col("purchases") == 0) & (F.col("events") >= 15))
    )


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
        events = spark.read.parquet(f"{DATA}/events")
        products = spark.read.parquet(f"{DATA}/products")
        review_sheet(engagement(events), products).write.parquet(f"{out}/assortment")
    spark.stop()


if __name__ == "__main__":
    main()
