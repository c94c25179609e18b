"""Age last year's orders in working days as of the audit date."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
CLOSE = "2025-09-30"


def working_days(start, end):
    days = F.sequence(start, end)  # fault
    return F.size(F.filter(days, lambda day: F.dayofweek(day).between(2, 6)))  # fault


def aged(orders):
    net = F.col("quantity") * F.col("price") * (1 - F.col("discount"))
    return orders.where("status != 'cancelled'").select(
        "store_id",
        "currency",
        net.alias("net"),
        working_days(F.to_date("ts"), F.lit(CLOSE).cast("date")).alias("age"),
    )


def ageing_report(orders):
    age = F.col("age")
    band = F.when(age <= 250, "current").when(age <= 350, "recent").otherwise("settled")
    return orders.groupBy("store_id", "currency", band.alias("band")).agg(
        F.count("*").alias("orders"),
        F.round(F.sum("net"), 2).alias("net"),
        F.round(F.avg("age"), 1).alias("mean_age"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job10")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders")
        ageing_report(aged(orders)).write.parquet(f"{out}/ageing")
    spark.stop()


if __name__ == "__main__":
    main()
