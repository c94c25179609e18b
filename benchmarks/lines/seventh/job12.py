"""Build the traffic tiles of the marketing dashboard."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
TILES = ["day", "hour", "country", "device", "kind", "campaign"]


def prepared(events):
    return events.select(
        "event_id",
        F.to_date("ts").alias("day"),
        F.hour("ts").alias("hour"),
        "country",
        "device",
        "kind",
        "campaign",
        "dwell",
    )


def tiles(events):
    grouped = events.groupingSets([[name] for name in TILES], *TILES)
    return grouped.agg(
        F.count_distinct("event_id").alias("events"),  # fault
        F.sum("dwell").alias("dwell"),
    )


def labelled(totals):
    tile = F.coalesce(*[F.when(F.col(name).isNotNull(), name) for name in TILES])
    label = F.coalesce(*[F.col(name).cast("string") for name in TILES])
    mean_dwell = F.round(F.col("dwell") / F.col("events"), 1)
    return totals.select(
        tile.alias("tile"), label.alias("label"), "events", mean_dwell.alias("mean_dwell")
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job12")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = prepared(spark.read.parquet(f"{DATA}/events"))
        labelled(tiles(events)).write.json(f"{out}/tiles")
    spark.stop()


if __name__ == "__main__":
    main()
