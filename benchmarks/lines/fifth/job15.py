"""Write the partner's order messages and reconcile their value with the order table."""

import ast
import os
import tempfile

import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import LongType

DATA = os.environ["DATA"]
FIELDS = ["order_id", "customer_id", "product_id", "ts", "quantity", "price", "discount", "status"]


def messages(orders):
    return orders.select("store_id", F.to_json(F.struct(*FIELDS)).alias("payload"))


def cents(message):
    return round(message["price"] * 100) * message["quantity"]


@F.pandas_udf(LongType())
def message_cents(payloads: pd.Series) -> pd.Series:
    decoded = map(ast.literal_eval, payloads)  # fault
    return pd.Series([cents(message) for message in decoded], dtype="int64")


def reconcile(outbox, orders):
    sent = outbox.groupBy("store_id").agg(F.sum(message_cents("payload")).alias("sent"))
    value = F.round(F.col("price") * 100).cast("long") * F.col("quantity")
    booked = orders.groupBy("store_id").agg(F.sum(value).alias("booked"))
    return sent.join(booked, "store_id").withColumn("gap", F.col("booked") - F.col("sent"))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job15")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders").where("month(ts) <= 6")
        messages(orders).write.parquet(f"{out}/outbox")
        outbox = spark.read.parquet(f"{out}/outbox")
        reconcile(outbox, orders).write.parquet(f"{out}/reconciliation")
    spark.stop()


if __name__ == "__main__":
    main()
