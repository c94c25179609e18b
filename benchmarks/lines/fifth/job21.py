"""Export a year of enriched order lines for finance, with control totals for the month end."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def order_lines(orders, customers, products):
    net = F.col("price") * F.col("quantity") * (1 - F.col("discount"))
    return (
        orders.where("status != 'cancelled'")
        .join(F.broadcast(customers.select("customer_id", "country", "segment")), "customer_id")
        .join(F.broadcast(products), "product_id")
        .withColumns({"net": F.round(net, 2), "month": F.month("ts")})
    )


def control_totals(lines):
    return lines.groupBy("month", "currency", "status").agg(
        F.count("*").alias("lines"), F.sum("net").alias("net")
    )


def customer_months(lines):
    monthly = lines.where("status = 'paid'").groupBy("customer_id", "currency", "month")
    history = Window.partitionBy("customer_id", "currency").orderBy("month")
    totals = monthly.agg(F.sum("net").alias("net"))
    return totals.withColumn("year_to_date", F.sum("net").over(history))


def store_ranges(lines):
    return lines.groupBy("store_id", "category", "month").agg(
        F.sum("quantity").alias("units"), F.count_distinct("product_id").alias("products")
    )


def product_months(lines):
    return lines.groupBy("product_id", "country", "month").agg(
        F.sum("quantity").alias("units"), F.sum(F.col("cost") * F.col("quantity")).alias("cost")
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job21")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders")
        customers = spark.read.parquet(f"{DATA}/customers")
        products = spark.read.parquet(f"{DATA}/products")
        order_lines(orders, customers, products).write.parquet(f"{out}/lines")
        lines = spark.read.parquet(f"{out}/lines")
        control_totals(lines).write.csv(f"{out}/controls", header=True)
        product_months(lines).write.parquet(f"{out}/product_months")
        store_ranges(lines).write.parquet(f"{out}/store_ranges")
        customer_months(lines).write.parquet(f"{out}/customer_months")
    spark.stop()


if __name__ == "__main__":
    main()
