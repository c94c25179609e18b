"""Export the daily sheet of clicks and purchases per country, with columns for each campaign."""

import json
import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def campaign_ids():
    with open(f"{DATA}/campaigns.json") as f:
        return sorted(int(campaign) for campaign in json.load(f))


def clicks(events):
    real = events.where(F.col("dwell") >= 1)
    bought = (F.col("kind") == "buy").cast("int")
    return real.select(F.to_date("ts").alias("day"), "country", "campaign", bought.alias("bought"))


def sheet(rows, campaigns):
    measures = {"clicks": F.lit(1), "purchases": F.col("bought")}
    columns = [
        F.sum(F.when(F.col("campaign") == c, value).otherwise(0)).alias(f"{c}_{name}")  # fault
        for c in campaigns
        for name, value in measures.items()
    ]
    return rows.groupBy("day", "country").agg(*columns)  # fault


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job11")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = spark.read.parquet(f"{DATA}/events")
        sheet(clicks(events), campaign_ids()).write.csv(f"{out}/sheet", header=True)
    spark.stop()


if __name__ == "__main__":
    main()
