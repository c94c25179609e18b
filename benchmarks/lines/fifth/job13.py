"""Count the events that each proposed normalisation rule would change, by country and device."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
TRACKED = ["customer_id", "product_id", "ts", "kind", "campaign", "ip", "dwell", "agent", "url"]
DWELL_CAPS = [60, 120, 300]


def normalised(cap):
    columns = {name: F.col(name) for name in TRACKED}
    columns["kind"] = F.when(F.col("kind") == "buy", "purchase").otherwise(F.col("kind"))
    columns["dwell"] = F.least("dwell", F.lit(float(cap)))
    return F.struct(*[value.alias(name) for name, value in columns.items()])


def differs(before, after):
    return F.sha2(F.to_json(before), 256) != F.sha2(F.to_json(after), 256)  # fault


def impact(events):
    current = F.struct(*TRACKED)
    changed = [
        F.count_if(differs(current, normalised(cap))).alias(f"changed_at_{cap}")
        for cap in DWELL_CAPS
    ]
    return events.groupBy("country", "device").agg(F.count("*").alias("events"), *changed)


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job13")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = spark.read.parquet(f"{DATA}/events")
        impact(events).write.parquet(f"{out}/impact")
    spark.stop()


if __name__ == "__main__":
    main()
