"""Report when each campaign was first and last seen, for the marketing dashboard."""

import json
import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
DISPLAY = "yyyy-MM-dd HH:mm:ss"


def teams(spark):
    with open(f"{DATA}/campaigns.json") as f:
        owners = [(int(campaign), team) for campaign, team in json.load(f).items()]
    return spark.createDataFrame(owners, "campaign long, team string")


def activity(events):
    seen = F.date_format("ts", DISPLAY)  # fault
    return events.rollup("device", "kind", "country", "campaign").agg(
        F.count("*").alias("events"),
        F.avg("dwell").alias("dwell"),
        F.min(seen).alias("first_seen"),  # fault
        F.max(seen).alias("last_seen"),  # fault
    )


def labelled(report, owners):
    named = report.join(F.broadcast(owners), "campaign", "left")
    return named.fillna("all", ["device", "kind", "country", "team"])


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job19")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .config("spark.sql.session.timeZone", "UTC")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        report = activity(spark.read.parquet(f"{DATA}/events"))
        labelled(report, teams(spark)).write.parquet(f"{out}/activity")
    spark.stop()


if __name__ == "__main__":
    main()
