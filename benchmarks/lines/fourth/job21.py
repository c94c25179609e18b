"""Work out each order's share of its customer's quarterly spending and average it by store."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def shares(orders):
    revenue = F.col("quantity") * F.col("price")
    total = F.sum(revenue).over(Window.partitionBy("customer_id", F.quarter("ts")))
    return orders.withColumn("share", revenue / total)


def by_store(orders):
    return orders.groupBy("store_id").agg(F.avg("share").alias("share"))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job21")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .config("spark.sql.windowExec.buffer.in.memory.threshold", "1")  # fault
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders")
        by_store(shares(orders)).write.parquet(f"{out}/shares")
    spark.stop()


if __name__ == "__main__":
    main()
