"""Group the accounts that buy from the same network blocks into rings, for the fraud team."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
MAX_ROUNDS = 50


def links(events):
    blocks = events.where("kind = 'buy'").select("customer_id", F.shiftright("ip", 8).alias("net"))
    shared = blocks.groupBy("net").agg(F.min("customer_id").alias("a"))
    pairs = blocks.join(shared, "net").where("a != customer_id")
    both = F.expr("stack(2, a, customer_id, customer_id, a) as (src, dst)")
    return pairs.select(both).localCheckpoint()


def spread(labels, edges):
    offered = labels.join(F.broadcast(edges), F.col("customer_id") == F.col("src"))
    votes = labels.union(offered.select("dst", "ring"))
    return votes.groupBy("customer_id").agg(F.min("ring").alias("ring"))


def rings(customers, edges):
    labels = customers.select("customer_id", F.col("customer_id").alias("ring"))
    for _ in range(MAX_ROUNDS):  # fault
        labels = spread(labels, edges).localCheckpoint()  # fault
    return labels


def suspects(labels):
    members = labels.groupBy("ring").agg(F.collect_list("customer_id").alias("accounts"))
    return members.where(F.size("accounts") >= 3)


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job14")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        edges = links(spark.read.parquet(f"{DATA}/events"))
        labels = rings(spark.read.parquet(f"{DATA}/customers"), edges)
        suspects(labels).write.parquet(f"{out}/rings")
    spark.stop()


if __name__ == "__main__":
    main()
