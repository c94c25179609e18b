"""Give the CRM team one row per customer and sales currency, with contact details."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
BUCKETS = 100


def paid_orders(orders):
    return orders.where("status = 'paid'").select(
        "order_id",
        "customer_id",
        "currency",
        "ts",
        F.expr("quantity * price * (1 - discount)").alias("amount"),
    )


def reachable(customers, optouts):
    gone = optouts.select(F.lower(F.trim("email")).alias("email"))
    kept = customers.join(F.broadcast(gone), "email", "left_anti")
    return kept.select("customer_id", "email", "name", "country", "segment")


def with_contact(orders, contacts):
    left = orders.withColumn("bucket", F.pmod(F.hash("order_id"), F.lit(BUCKETS)))
    buckets = F.sequence(F.lit(0), F.lit(BUCKETS - 1))
    right = contacts.withColumn("bucket", F.explode(buckets))  # fault
    return left.join(right.hint("merge"), ["customer_id", "bucket"]).drop("bucket")  # fault


def accounts(joined):
    return joined.groupBy("customer_id", "email", "name", "country", "segment", "currency").agg(
        F.count("*").alias("orders"),
        F.round(F.sum("amount"), 2).alias("spend"),
        F.max("ts").alias("last_order"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job05")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        optouts = spark.read.csv(f"{DATA}/optouts.csv", "email string, reason string", header=True)
        contacts = reachable(spark.read.parquet(f"{DATA}/customers"), optouts)
        orders = paid_orders(spark.read.parquet(f"{DATA}/orders"))
        accounts(with_contact(orders, contacts)).write.parquet(f"{out}/accounts")
    spark.stop()


if __name__ == "__main__":
    main()
