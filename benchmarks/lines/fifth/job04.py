"""Report the distribution of time on page for each device and kind of event."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
LEVELS = list(range(5, 100, 5))


def engaged(events):
    return events.where((F.col("dwell") > 0) & (F.col("dwell") < 600))


def distribution(events):
    points = [F.percentile_approx("dwell", p / 100).alias(f"p{p}") for p in LEVELS]  # fault
    stats = events.groupBy("device", "kind").agg(F.count("*").alias("events"), *points)
    return stats.withColumn("iqr", F.col("p75") - F.col("p25"))


def bounces(events):
    quick = F.count_if(F.col("dwell") < 3)
    return events.groupBy("country").agg((quick / F.count("*")).alias("bounce_rate"))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job04")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = spark.read.parquet(f"{DATA}/events")
        distribution(engaged(events)).write.parquet(f"{out}/dwell")
        bounces(events).write.parquet(f"{out}/bounces")
    spark.stop()


if __name__ == "__main__":
    main()
