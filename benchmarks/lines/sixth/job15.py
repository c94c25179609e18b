"""Summarise each campaign's purchases by its best-performing audience cells."""

import os
import tempfile

import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
KEYS = ["product_id", "country", "device", "hour"]
SCHEMA = "campaign long, cells long, top_share double, mean_dwell double"


def purchases(events):
    return events.where("kind = 'buy'").select(
        "campaign", "product_id", "country", "device", F.hour("ts").alias("hour"), "dwell"
    )


def concentration(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.astype(dict.fromkeys(KEYS, "category"))
    cells = rows.groupby(KEYS, observed=False)["dwell"].agg(["count", "sum"])  # fault
    cells = cells[cells["count"] > 0]
    best = cells["sum"].nlargest(50)
    return pd.DataFrame(
        {
            "campaign": [rows["campaign"].iat[0]],
            "cells": [len(cells)],
            "top_share": [best.sum() / cells["sum"].sum()],
            "mean_dwell": [(cells["sum"] / cells["count"]).mean()],
        }
    )


def reach(events):
    return events.groupBy("campaign", "kind").agg(F.count("*").alias("events"))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job15")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = spark.read.parquet(f"{DATA}/events")
        summary = purchases(events).groupBy("campaign").applyInPandas(concentration, SCHEMA)
        summary.write.parquet(f"{out}/concentration")
        reach(events).write.parquet(f"{out}/reach")
    spark.stop()


if __name__ == "__main__":
    main()
