"""Clean the click stream in steps and report the time spent per section and source."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def drop_invalid(events):
    return events.where((F.col("dwell") > 0) & F.col("url").startswith("https://"))


def add_section(events):
    section = F.substring_index(F.substring_index("url", "/", 4), "/", -1)
    return events.withColumn("section", section)


def add_source(events):
    source = F.substring_index(F.substring_index("url", "utm_source=", -1), "&", 1)
    return events.withColumn("source", source)


def cap_dwell(events):
    return events.withColumn("dwell", F.least("dwell", F.lit(300.0)))


def clean(events):
    for step in (drop_invalid, add_section, add_source, cap_dwell):
        events = step(events).checkpoint()  # fault
    return events


def attention(events):
    return events.groupBy("section", "source").agg(
        F.count("*").alias("events"), F.avg("dwell").alias("mean_dwell")
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job23")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        spark.sparkContext.setCheckpointDir(f"{out}/checkpoints")
        attention(clean(spark.read.parquet(f"{DATA}/events"))).write.parquet(f"{out}/attention")
    spark.stop()


if __name__ == "__main__":
    main()
