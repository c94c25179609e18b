"""Give every paying customer a loyalty score from their spend and the rhythm of their orders."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
SCHEMA = "customer_id long, orders long, spend double, longest_gap long"


def customer_stats(orders):
    orders = orders.sort_values("day")
    rows = []
    for customer in orders["customer_id"].unique():  # fault
        own = orders[orders["customer_id"] == customer]  # fault
        gaps = np.diff(own["day"].to_numpy())
        rows.append((customer, len(own), own["amount"].sum(), gaps.max(initial=0)))
    return pd.DataFrame(rows, columns=["customer_id", "orders", "spend", "longest_gap"])


def paid_orders(orders, customers):
    members = customers.where("segment in ('gold', 'business')").select("customer_id", "country")
    amount = F.col("price") * F.col("quantity") * (1 - F.col("discount"))
    paid = orders.where("status = 'paid'").join(F.broadcast(members), "customer_id")
    return paid.select(
        "country", "customer_id", F.dayofyear("ts").alias("day"), amount.alias("amount")
    )


def scored(stats):
    return stats.withColumn("score", F.log1p("spend") * F.exp(-F.col("longest_gap") / 365))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job18")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders")
        customers = spark.read.parquet(f"{DATA}/customers")
        countries = paid_orders(orders, customers).groupBy("country")
        scored(countries.applyInPandas(customer_stats, SCHEMA)).write.parquet(f"{out}/loyalty")
    spark.stop()


if __name__ == "__main__":
    main()
