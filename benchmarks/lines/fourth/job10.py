"""Publish four summary tables in order, giving up on any that misses its deadline."""

import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from pyspark.sql import SparkSession

DATA = os.environ["DATA"]
SUMMARIES = {
    "orders": "store_id",
    "customers": "country",
    "products": "category",
    "reviews": "stars",
}


def publish(spark, table, key, out):
    spark.read.parquet(f"{DATA}/{table}").groupBy(key).count().write.parquet(f"{out}/{table}")


def supervise(spark, future, limit):
    deadline = time.monotonic() + limit
    while not future.done():
        if time.monotonic() > deadline:
            spark.sparkContext.cancelAllJobs()
            raise TimeoutError("the export missed its deadline")
        time.sleep(5)  # fault
    future.result()


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job10")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out, ThreadPoolExecutor(1) as pool:
        for table, key in SUMMARIES.items():
            supervise(spark, pool.submit(publish, spark, table, key, out), 600)
    spark.stop()


if __name__ == "__main__":
    main()
