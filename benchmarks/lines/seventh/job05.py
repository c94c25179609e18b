"""Publish the customer value table and one view of it for each regional desk."""

import json
import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
SEGMENTS = ["new", "regular", "gold", "business"]


def customer_value(orders, customers):
    net = F.col("quantity") * F.col("price") * (1 - F.col("discount"))
    paid = orders.where("status = 'paid'")
    totals = paid.groupBy("customer_id").agg(F.sum(net).alias("net"), F.max("ts").alias("latest"))
    return customers.select("customer_id", "country", "segment").join(totals, "customer_id")


def is_published(spark, name):
    return name in [table.name for table in spark.catalog.listTables()]  # fault


def publish_views(spark, countries):
    created = []
    for country in countries:
        for segment in SEGMENTS:
            name = f"value_{country.lower()}_{segment}"
            if is_published(spark, name):
                continue
            spark.sql(
                f"create view {name} as select customer_id, net, latest from customer_value "
                f"where country = '{country}' and segment = '{segment}'"
            )
            created.append(name)
    return created


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job05")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .config("spark.sql.warehouse.dir", tempfile.gettempdir())
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders")
        customers = spark.read.parquet(f"{DATA}/customers")
        spark.sql(f"create database desks location '{out}/desks'")
        spark.catalog.setCurrentDatabase("desks")
        customer_value(orders, customers).write.saveAsTable("customer_value")
        countries = sorted(row.country for row in customers.select("country").distinct().collect())
        with open(f"{out}/views.json", "w") as f:
            json.dump(publish_views(spark, countries), f)
    spark.stop()


if __name__ == "__main__":
    main()
