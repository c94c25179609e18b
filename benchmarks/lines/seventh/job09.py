"""Export events and orders for the analytics partner with identities masked."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
PEPPER = os.environ.get("EXPORT_PEPPER", "development")


def token(column, domain):
    return F.sha2(F.concat_ws(":", F.lit(PEPPER), F.lit(domain), column), 256)


def masked_events(events):
    return events.select(
        "event_id",
        token("customer_id", "customer").alias("customer"),
        F.shiftright("ip", 8).alias("network"),
        F.date_trunc("minute", "ts").alias("minute"),
        F.substring_index("url", "?", 1).alias("page"),
        F.substring_index("agent", " ", -1).alias("browser"),
        "product_id",
        "kind",
        "country",
        "device",
        "dwell",
    )


def masked_orders(orders):
    net = F.col("quantity") * F.col("price") * (1 - F.col("discount"))
    return orders.where("status != 'cancelled'").select(
        token("order_id", "order").alias("order"),
        token("customer_id", "customer").alias("customer"),
        F.to_date("ts").alias("day"),
        F.round(net, 2).alias("net"),
        "product_id",
        "currency",
        "status",
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job09")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        masked_events(spark.read.parquet(f"{DATA}/events")).write.parquet(f"{out}/events")
        masked_orders(spark.read.parquet(f"{DATA}/orders")).write.parquet(f"{out}/orders")
    spark.stop()


if __name__ == "__main__":
    main()
