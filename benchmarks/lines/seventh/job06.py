"""Attribute page traffic to marketing channels."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
RULES = [
    ("newsletter", "/", "Newsletter"),
    ("sms", "/", "Text message"),
    ("push", "/", "App push"),
    ("affiliate", "/", "Affiliate"),
    ("mail", "/b", "Seasonal mail"),
    ("ads", "/d", "Brand ads"),
    ("social", "/k", "Influencers"),
    ("mail", "/", "Lifecycle mail"),
    ("ads", "/", "Performance ads"),
    ("social", "/", "Organic social"),
    ("partner", "/", "Partners"),
]


def with_channel(events):
    source = F.parse_url("url", F.lit("QUERY"), F.lit("utm_source"))  # fault
    path = F.parse_url("url", F.lit("PATH"))
    channel = F.when(F.col("url").isNull(), "Unknown")
    for tag, prefix, name in RULES:
        channel = channel.when((source == tag) & path.startswith(prefix), name)  # fault
    return events.withColumn("channel", channel.otherwise("Direct"))


def channel_report(events):
    return events.groupBy(F.to_date("ts").alias("day"), "channel", "device").agg(
        F.count("*").alias("hits"),
        F.count_if(F.col("kind") == "buy").alias("purchases"),
        F.round(F.avg("dwell"), 1).alias("mean_dwell"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job06")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = spark.read.parquet(f"{DATA}/events")
        channel_report(with_channel(events)).write.parquet(f"{out}/channels")
    spark.stop()


if __name__ == "__main__":
    main()
