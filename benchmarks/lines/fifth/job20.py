"""Estimate what the suppliers' price changes would have cost over the year's sales."""

import json
import os
import tempfile

import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def catalogue():
    return pd.read_parquet(f"{DATA}/products").set_index("product_id")


def parse_change(line):
    change = json.loads(line)
    product_id = int(change["sku"].removeprefix("P-"))
    product = catalogue().loc[product_id]  # fault
    increase = change["cents"] / 100 - float(product["cost"])
    return product_id, change["supplier"], product["category"], increase


def latest_changes(spark):
    with open(f"{DATA}/price_changes.jsonl") as feed:
        latest = {row[0]: row for row in map(parse_change, feed)}
    schema = "product_id long, supplier string, category string, increase double"
    return spark.createDataFrame(list(latest.values()), schema)


def exposure(orders, changes):
    lines = orders.where("status = 'paid'").join(F.broadcast(changes), "product_id")
    return lines.groupBy("supplier", "category").agg(
        F.sum(F.col("increase") * F.col("quantity")).alias("extra_cost")
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job20")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders")
        exposure(orders, latest_changes(spark)).write.parquet(f"{out}/exposure")
    spark.stop()


if __name__ == "__main__":
    main()
