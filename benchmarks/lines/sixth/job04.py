"""Total the year's sales per product, counting retired products under their successors."""

import json
import os
import tempfile

import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def successors():
    """A product that was repriced by its supplier is relisted in the 900000 range."""
    with open(f"{DATA}/price_changes.jsonl") as f:
        changes = [json.loads(line) for line in f]
    return {int(c["sku"].removeprefix("P-")): 900_000 + c["seq"] for c in changes}


def current_id_udf(mapping):
    @F.pandas_udf("long")
    def current_id(ids: pd.Series) -> pd.Series:
        return ids.replace(mapping)  # fault

    return current_id


def product_totals(orders, current_id):
    paid = orders.where("status = 'paid'").select(
        current_id("product_id").alias("product_id"),
        F.quarter("ts").alias("quarter"),
        "quantity",
        F.expr("quantity * price * (1 - discount)").alias("amount"),
    )
    return paid.groupBy("product_id", "quarter").agg(
        F.sum("quantity").alias("units"), F.round(F.sum("amount"), 2).alias("revenue")
    )


def store_returns(orders):
    return orders.groupBy("store_id").agg(
        F.avg((F.col("status") == "returned").cast("int")).alias("return_rate")
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job04")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders")
        product_totals(orders, current_id_udf(successors())).write.parquet(f"{out}/products")
        store_returns(orders).write.parquet(f"{out}/returns")
    spark.stop()


if __name__ == "__main__":
    main()
