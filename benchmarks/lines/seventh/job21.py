"""Publish click and order records in the shape of the downstream contract."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
CLICK = (
    "struct<id:bigint,at:timestamp,visitor:struct<customer_id:int,country:string,agent:string>,"
    "page:struct<url:string,product_id:int,dwell:double>,kind:string,campaign:int>"
)
SALE = (
    "struct<id:bigint,at:timestamp,buyer:struct<customer_id:int,store_id:int>,"
    "line:struct<product_id:int,quantity:int,price:double,discount:double>,status:string>"
)


def clicks(events):
    visitor = F.struct("customer_id", "country", "agent").alias("visitor")
    page = F.struct("url", "product_id", "dwell").alias("page")
    key = [F.col("event_id").alias("id"), F.col("ts").alias("at")]
    return events.select(F.struct(*key, visitor, page, "kind", "campaign").alias("record"))


def sales(orders):
    buyer = F.struct("customer_id", "store_id").alias("buyer")
    line = F.struct("product_id", "quantity", "price", "discount").alias("line")
    key = [F.col("order_id").alias("id"), F.col("ts").alias("at")]
    return orders.select(F.struct(*key, buyer, line, "status").alias("record"))


def conform(records, contract):
    typed = F.from_json(F.to_json("record"), contract)  # fault
    return records.select(typed.alias("record"), F.lit(3).alias("contract_version"))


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
        events = spark.read.parquet(f"{DATA}/events")
        orders = spark.read.parquet(f"{DATA}/orders")
        conform(clicks(events), CLICK).write.parquet(f"{out}/clicks")
        conform(sales(orders), SALE).write.parquet(f"{out}/sales")
    spark.stop()


if __name__ == "__main__":
    main()
