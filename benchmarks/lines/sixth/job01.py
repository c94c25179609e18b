"""Report monthly revenue per store in dollars, at the last rate published before each sale."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def published_rates(spark, orders):
    """The treasury's planning rates, which come out on working days."""
    days = spark.range(366).select(
        F.date_add(F.lit("2024-01-01").cast("date"), F.col("id").cast("int")).alias("rate_day")
    )
    grid = days.where(F.weekday("rate_day") < 5).crossJoin(orders.select("currency").distinct())
    base = 0.2 + F.pmod(F.hash("currency"), F.lit(100)) / 80
    return grid.withColumn("rate", base * (1 + F.sin(F.dayofyear("rate_day") / 40) / 20))


def sales(orders):
    return orders.where("status = 'paid'").select(
        "order_id",
        "store_id",
        "currency",
        F.to_date("ts").alias("day"),
        F.expr("quantity * price * (1 - discount)").alias("amount"),
    )


def in_dollars(sold, rates):
    known = sold.join(F.broadcast(rates), "currency").where("rate_day <= day")  # fault
    priced = known.groupBy("order_id", "store_id", "day", "amount").agg(  # fault
        F.max_by("rate", "rate_day").alias("rate")  # fault
    )
    return priced.select("store_id", "day", (F.col("amount") * F.col("rate")).alias("usd"))


def monthly(converted):
    return converted.groupBy("store_id", F.trunc("day", "month").alias("month")).agg(
        F.round(F.sum("usd"), 2).alias("revenue"), F.count("*").alias("orders")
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
        orders = spark.read.parquet(f"{DATA}/orders")
        converted = in_dollars(sales(orders), published_rates(spark, orders))
        monthly(converted).write.parquet(f"{out}/revenue")
    spark.stop()


if __name__ == "__main__":
    main()
