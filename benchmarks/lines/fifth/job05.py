"""Price the cheapest mix of cartons for each order size and total the packing cost per store."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
CARTON_CENTS = {1: 40, 2: 62, 8: 188, 12: 260}
UNITS_PER_PACK = 5


def packing_cents(units):
    if units <= 0:
        return 0
    return min(cents + packing_cents(units - size) for size, cents in CARTON_CENTS.items())  # fault


def tariff(spark, largest):
    rows = [(packs, packing_cents(packs * UNITS_PER_PACK)) for packs in range(1, largest + 1)]
    return spark.createDataFrame(rows, "quantity long, packing_cents long")


def store_costs(orders, prices):
    return (
        orders.join(F.broadcast(prices), "quantity")
        .groupBy("store_id", F.month("ts").alias("month"))
        .agg(F.count("*").alias("orders"), (F.sum("packing_cents") / 100).alias("packing"))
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
        orders = spark.read.parquet(f"{DATA}/orders").where("status != 'cancelled'")
        largest = orders.agg(F.max("quantity")).first()[0]
        store_costs(orders, tariff(spark, largest)).write.parquet(f"{out}/packing")
    spark.stop()


if __name__ == "__main__":
    main()
