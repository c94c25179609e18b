"""Pair each purchase with popular products as negatives for the ranking model."""

import os
import tempfile

import numpy as np
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
NEGATIVES = 5
SCHEMA = "customer_id long, product_id long, negatives array<long>"


def popularity(orders):
    counts = orders.groupBy("product_id").count().toPandas().sort_values("product_id")
    weights = counts["count"].to_numpy() ** 0.75
    return counts["product_id"].to_numpy(), weights / weights.sum()


def training_rows(events, ids, shares):
    def sample(batches):
        for batch in batches:
            rng = np.random.default_rng(int(batch["event_id"].iloc[0]))
            drawn = [rng.choice(ids, NEGATIVES, p=shares) for _ in range(len(batch))]  # fault
            yield batch[["customer_id", "product_id"]].assign(negatives=drawn)

    purchases = events.where("kind = 'buy'").select("event_id", "customer_id", "product_id")
    sampled = purchases.mapInPandas(sample, SCHEMA)
    return sampled.withColumn("negatives", F.array_remove("negatives", F.col("product_id")))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job02")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        ids, shares = popularity(spark.read.parquet(f"{DATA}/orders"))
        events = spark.read.parquet(f"{DATA}/events")
        training_rows(events, ids, shares).write.parquet(f"{out}/training")
    spark.stop()


if __name__ == "__main__":
    main()
