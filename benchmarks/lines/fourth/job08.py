"""Report monthly margin by country, segment and category."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def margins(orders, customers, products):
    paid = orders.where("status = 'paid'")
    lines = paid.join(F.broadcast(products.select("product_id", "category", "cost")), "product_id")
    buyers = F.broadcast(customers.select("customer_id", "country", "segment"))
    revenue = F.col("quantity") * F.col("price") * (1 - F.col("discount"))
    month = F.trunc("ts", "month").alias("month")
    grouped = lines.join(buyers, "customer_id").groupBy(month, "country", "segment", "category")
    return grouped.agg(
        F.sum(revenue).alias("revenue"),
        F.sum(revenue - F.col("quantity") * F.col("cost")).alias("margin"),
        F.count("*").alias("orders"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job08")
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
        margins(orders, customers, products).write.parquet(f"{out}/margins")
    spark.stop()


if __name__ == "__main__":
    main()
