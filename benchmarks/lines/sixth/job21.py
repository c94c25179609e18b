"""Publish the events with their URLs and user agents parsed into columns."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
SECTION = r"^https://[^/]+/([^/]+)/"
SOURCE = r"utm_source=([^&]+)"
PAGE = r"^https://[^/]+(/[^?]*)"
SESSION = r"&sid=(\d+)"


def browsers(events):
    agents = events.select("agent").distinct()
    return agents.select(
        "agent",
        F.regexp_extract("agent", r"\(([^;)]+)", 1).alias("system"),
        F.regexp_extract("agent", r"Gecko\) (\w+)/", 1).alias("browser"),
        F.regexp_extract("agent", r"Gecko\) \w+/(\d+)", 1).cast("int").alias("version"),
    )


def parsed(events, agents):
    return events.join(F.broadcast(agents), "agent").select(
        "event_id",
        F.sha2(F.concat(F.lit("visitor:"), F.col("customer_id")), 256).alias("visitor"),
        "product_id",
        "ts",
        "kind",
        "country",
        "dwell",
        "system",
        "browser",
        "version",
        F.regexp_extract("url", SECTION, 1).alias("section"),
        F.regexp_extract("url", SOURCE, 1).alias("source"),
        F.regexp_extract("url", PAGE, 1).alias("page"),
        F.regexp_extract("url", SESSION, 1).cast("long").alias("session"),
        "device",
        "campaign",
    )


def traffic(clean):
    return clean.groupBy(F.to_date("ts").alias("day"), "source", "browser").agg(
        F.count("*").alias("events"), F.count_if(F.col("kind") == "buy").alias("purchases")
    )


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
        parsed(events, browsers(events)).write.parquet(f"{out}/events")
        traffic(spark.read.parquet(f"{out}/events")).write.parquet(f"{out}/traffic")
    spark.stop()


if __name__ == "__main__":
    main()
