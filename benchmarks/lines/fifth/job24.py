"""Report the takings and the number of currencies handled, by store and by day."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def takings(orders):
    net = F.col("price") * F.col("quantity") * (1 - F.col("discount"))
    return orders.where("status = 'paid'").withColumns({"net": net, "day": F.to_date("ts")})


def totals(orders, key):
    rows = orders.groupBy(key).agg(
        F.count("*").alias("orders"),
        F.sum("net").alias("net"),
        F.approx_count_distinct("currency", rsd=0.004).alias("currencies"),  # fault
    )
    return rows.withColumn("basket", F.round(F.col("net") / F.col("orders"), 2))


def with_tiers(stores):
    tier = F.when(F.col("orders") >= 1380, "A").when(F.col("orders") >= 1300, "B").otherwise("C")
    return stores.withColumn("tier", tier)


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job24")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = takings(spark.read.parquet(f"{DATA}/orders"))
        with_tiers(totals(orders, "store_id")).write.parquet(f"{out}/stores")
        totals(orders, "day").write.parquet(f"{out}/days")
    spark.stop()


if __name__ == "__main__":
    main()
