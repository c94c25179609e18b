"""Total each store's sales against the fee rates agreed in the store policy."""

import json
import os
import tempfile
from functools import reduce

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def agreed_rates():
    with open(f"{DATA}/store_policy.json") as f:
        policy = json.load(f)
    overrides = policy["overrides"].items()
    return policy["fees"], [(int(s), terms["rate"]) for s, terms in overrides if int(s) < 420]


def rate_table(spark, rates):
    schema = "store_id long, rate double"
    frames = [spark.createDataFrame([row], schema) for row in rates]  # fault
    return reduce(DataFrame.unionByName, frames)  # fault


def invoices(orders, rates, fees):
    sales = orders.groupBy("store_id", F.month("ts").alias("month")).agg(
        F.count("*").alias("orders"),
        F.sum(F.col("price") * F.col("quantity")).alias("sales"),
    )
    rate = F.coalesce("rate", F.lit(fees["rate"]))
    fee = F.col("sales") * rate + F.col("orders") * fees["fixed"]
    return sales.join(F.broadcast(rates), "store_id", "left").withColumn("fee", fee)


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job12")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        fees, rates = agreed_rates()
        orders = spark.read.parquet(f"{DATA}/orders").where("status = 'paid'")
        invoices(orders, rate_table(spark, rates), fees).write.parquet(f"{out}/invoices")
    spark.stop()


if __name__ == "__main__":
    main()
