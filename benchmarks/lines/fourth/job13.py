"""Export the paid orders as one CSV file for the finance team."""

import csv
import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def ledger(orders):
    net = F.round(F.col("quantity") * F.col("price") * (1 - F.col("discount")), 2)
    paid = orders.where("status = 'paid'")
    return paid.select("order_id", "store_id", "ts", "currency", net.alias("net"))


def export(frame, path):
    with open(path, "w", newline="") as handle:
        writer = csv.writer(handle)
        writer.writerow(frame.columns)
        for row in frame.toLocalIterator():  # fault
            writer.writerow(row)  # fault


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job13")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders")
        export(ledger(orders), f"{out}/ledger.csv")
    spark.stop()


if __name__ == "__main__":
    main()
