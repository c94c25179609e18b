"""Report net sales by fiscal period and currency."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def fiscal_calendar(spark):
    day = F.date_add(F.lit("2023-07-01").cast("date"), F.col("id").cast("int"))
    days = spark.range(731).select(day.alias("day"))
    shifted = F.add_months("day", 6)
    return days.select(
        "day",
        F.year(shifted).alias("fiscal_year"),
        F.month(shifted).alias("period"),
        (F.weekday("day") >= 5).alias("weekend"),
    )


def net_sales(orders):
    net = F.col("quantity") * F.col("price") * (1 - F.col("discount"))
    return orders.where("status = 'paid'").select("ts", "currency", net.alias("net"))


def by_period(sales, calendar):
    dated = sales.join(F.broadcast(calendar), F.datediff("ts", "day") == 0)  # fault
    return dated.groupBy("fiscal_year", "period", "currency").agg(
        F.count("*").alias("orders"),
        F.round(F.sum("net"), 2).alias("net"),
        F.round(F.sum(F.when(F.col("weekend"), F.col("net"))), 2).alias("weekend_net"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job01")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        sales = net_sales(spark.read.parquet(f"{DATA}/orders"))
        by_period(sales, fiscal_calendar(spark)).write.parquet(f"{out}/periods")
    spark.stop()


if __name__ == "__main__":
    main()
