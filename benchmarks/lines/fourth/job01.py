"""Rank products by propagating attention along co-purchase links."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def links(orders):
    bought = orders.where("customer_id < 3000").select("customer_id", "product_id")
    left = bought.withColumnRenamed("product_id", "source")
    pairs = left.join(bought, "customer_id").where("source != product_id")
    degree = pairs.groupBy("source").agg(F.count("*").alias("degree"))
    return pairs.join(degree, "source").select("source", "product_id", "degree").localCheckpoint()


def propagate(edges, rounds):
    ranks = edges.select("source").distinct().withColumn("rank", F.lit(1.0))
    for _ in range(rounds):
        sent = edges.join(ranks, "source").groupBy(F.col("product_id").alias("source"))
        received = sent.agg(F.sum(F.col("rank") / F.col("degree")).alias("inflow"))
        blended = (0.5 * F.col("rank") + 0.5 * F.coalesce("inflow", F.lit(0.0))).alias("rank")
        ranks = ranks.join(received, "source", "left").select("source", blended)  # fault
    return ranks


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
        orders = spark.read.parquet(f"{DATA}/orders")
        edges = links(orders)
        propagate(edges, 7).write.parquet(f"{out}/ranks")
    spark.stop()


if __name__ == "__main__":
    main()
