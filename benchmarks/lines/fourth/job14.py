"""Track how many different customers each store has served at the time of every order."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def reach(orders):
    so_far = Window.partitionBy("store_id").orderBy("ts", "order_id")
    served = F.size(F.collect_set("customer_id").over(so_far))  # fault
    return orders.select("order_id", "store_id", served.alias("served"))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job14")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders").where("store_id < 1000")
        reach(orders).write.parquet(f"{out}/reach")
    spark.stop()


if __name__ == "__main__":
    main()
