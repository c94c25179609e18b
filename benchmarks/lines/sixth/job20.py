"""Backfill the sales table of the warehouse month by month, then refresh the store summary."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
TABLE = "sales"


def month_of_sales(orders, products, month):
    start = F.lit(f"2024-{month:02}-01").cast("timestamp")
    within = (F.col("ts") >= start) & (F.col("ts") < start + F.expr("interval 1 month"))
    lines = orders.where(within).join(F.broadcast(products), "product_id")
    return lines.withColumns(
        {
            "net": F.expr("quantity * price * (1 - discount)"),
            "goods": F.expr("quantity * cost"),
            "month": F.lit(month),
        }
    )


def load(spark, batch, path):
    batch.write.mode("append").partitionBy("month").option("path", path).saveAsTable(TABLE)
    spark.sql(f"ANALYZE TABLE {TABLE} COMPUTE STATISTICS FOR ALL COLUMNS")  # fault


def store_summary(sales):
    return (
        sales.where("status = 'paid'")
        .groupBy("store_id", "category")
        .agg(F.sum("net").alias("net"), F.sum(F.col("net") - F.col("goods")).alias("margin"))
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job20")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        spark.sql(f"CREATE DATABASE mart LOCATION '{out}/mart'")
        spark.catalog.setCurrentDatabase("mart")
        orders = spark.read.parquet(f"{DATA}/orders")
        products = spark.read.parquet(f"{DATA}/products")
        for month in range(1, 13):
            load(spark, month_of_sales(orders, products, month), f"{out}/sales")
        store_summary(spark.table(TABLE)).write.parquet(f"{out}/summary")
    spark.stop()


if __name__ == "__main__":
    main()
