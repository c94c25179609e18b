"""List the pages that each customer viewed, in the order of the tracker's counter."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def counter(url):
    return F.parse_url(url, F.lit("QUERY"), F.lit("sid")).cast("long")


def by_counter(a, b):
    left, right = counter(a), counter(b)  # fault
    return F.when(left < right, -1).when(left > right, 1).otherwise(0)


def journeys(events):
    pages = events.groupBy("customer_id").agg(F.collect_list("url").alias("urls"))
    return pages.select("customer_id", F.array_sort("urls", by_counter).alias("urls"))  # fault


def paths(rows):
    return rows.select(
        "customer_id",
        F.size("urls").alias("pages"),
        F.transform("urls", lambda url: F.substring_index(url, "?", 1)).alias("path"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job19")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = spark.read.parquet(f"{DATA}/events").where("kind != 'search'")
        paths(journeys(events)).write.parquet(f"{out}/journeys")
    spark.stop()


if __name__ == "__main__":
    main()
