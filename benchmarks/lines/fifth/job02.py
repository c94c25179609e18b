"""Work out the promised delivery date of each order and count the parcels due per store."""

import os
import tempfile

import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import DateType

DATA = os.environ["DATA"]
HOLIDAYS = ["2024-01-01", "2024-03-29", "2024-04-01", "2024-05-01", "2024-12-25", "2024-12-26"]
LEAD_DAYS = 3


@F.pandas_udf(DateType())
def promised(placed: pd.Series) -> pd.Series:
    day = placed.dt.normalize()
    due = day + pd.offsets.CustomBusinessDay(LEAD_DAYS, holidays=HOLIDAYS)  # fault
    return due.dt.date


def shipments(orders):
    paid = orders.where("status = 'paid'")
    return paid.select("store_id", "quantity", promised("ts").alias("due"))


def workload(parcels):
    return parcels.groupBy("store_id", "due").agg(
        F.count("*").alias("parcels"), F.sum("quantity").alias("units")
    )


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
        orders = spark.read.parquet(f"{DATA}/orders")
        workload(shipments(orders)).write.parquet(f"{out}/workload")
    spark.stop()


if __name__ == "__main__":
    main()
