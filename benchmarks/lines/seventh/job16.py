"""Measure how much campaign traffic comes from customers who have opted out."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def suppression_lists(optouts, customers):
    addresses = optouts.select(F.lower(F.trim("email")).alias("email"))
    people = customers.join(addresses, "email", "left_semi")
    return people.groupBy("country").agg(F.collect_set("email").alias("suppressed"))  # fault


def with_contact(events, customers):
    contacts = customers.select("customer_id", "email", "country", "segment")
    return events.drop("country").join(F.broadcast(contacts), "customer_id")


def flagged(traffic, lists):
    joined = traffic.join(F.broadcast(lists), "country", "left")
    listed = F.array_contains("suppressed", F.col("email"))  # fault
    return joined.withColumn("opted_out", F.coalesce(listed, F.lit(False)))


def exposure(traffic):
    return traffic.groupBy("campaign", "segment").agg(
        F.count("*").alias("hits"),
        F.count_if("opted_out").alias("opted_out_hits"),
        F.round(F.avg("dwell"), 1).alias("mean_dwell"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job16")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        customers = spark.read.parquet(f"{DATA}/customers")
        optouts = spark.read.csv(f"{DATA}/optouts.csv", "email string, reason string", header=True)
        traffic = with_contact(spark.read.parquet(f"{DATA}/events"), customers)
        lists = suppression_lists(optouts, customers)
        exposure(flagged(traffic, lists)).write.parquet(f"{out}/exposure")
    spark.stop()


if __name__ == "__main__":
    main()
