"""Report the daily orders of the flagship stores, showing the days with no sales as zero."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
FIRST_DAY, LAST_DAY = "2024-01-01", "2024-06-30"
FLAGSHIPS = 150


def calendar(spark):
    seed = f"select id as store_id, date'{FIRST_DAY}' as day from range({FLAGSHIPS})"
    step = f"select store_id, date_add(day, 1) from days where day < date'{LAST_DAY}'"  # fault
    days = f"with recursive days max recursion level 400 as ({seed} union all {step})"  # fault
    return spark.sql(f"{days} select store_id, day from days")


def daily_sales(orders):
    paid = orders.where((F.col("status") == "paid") & (F.col("store_id") < FLAGSHIPS))
    return paid.groupBy("store_id", F.to_date("ts").alias("day")).agg(
        F.count("*").alias("orders"), F.sum("quantity").alias("units")
    )


def report(grid, sales):
    return grid.join(sales, ["store_id", "day"], "left").fillna(0, ["orders", "units"])


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job22")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        sales = daily_sales(spark.read.parquet(f"{DATA}/orders"))
        report(calendar(spark), sales).write.parquet(f"{out}/daily")
    spark.stop()


if __name__ == "__main__":
    main()
