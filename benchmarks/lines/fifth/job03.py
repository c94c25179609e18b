"""Split the click stream into visits and report the funnel by day and entry campaign."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
IDLE_SECONDS = 1800


def number_visits(events):
    timeline = Window.partitionBy("customer_id").orderBy("ts", "event_id")
    gap = F.unix_seconds("ts") - F.unix_seconds(F.lag("ts").over(timeline))
    starts = F.when(gap <= IDLE_SECONDS, 0).otherwise(1)
    so_far = timeline.rowsBetween(Window.unboundedPreceding, Window.currentRow)
    return events.withColumn("starts", starts).withColumn("visit", F.sum("starts").over(so_far))


def visits(numbered):
    return numbered.groupBy("customer_id", "visit").agg(
        F.min("ts").alias("started"),
        F.max(F.when(F.col("starts") == 1, F.col("campaign"))).alias("campaign"),
        F.count("*").alias("pages"),
        F.max(F.col("kind") == "cart").alias("carted"),
        F.max(F.col("kind") == "buy").alias("bought"),
    )


def funnel(rows):
    return rows.groupBy(F.to_date("started").alias("day"), "campaign").agg(
        F.count("*").alias("visits"),
        F.avg("pages").alias("pages_per_visit"),
        F.count_if("carted").alias("with_cart"),
        F.count_if("bought").alias("with_purchase"),
    )


def product_paths(events):
    timeline = Window.partitionBy("product_id", "country").orderBy("ts", "event_id")
    moves = events.withColumns(
        {"next_kind": F.lead("kind").over(timeline), "next_ts": F.lead("ts").over(timeline)}
    )
    wait = F.unix_seconds("next_ts") - F.unix_seconds("ts")
    return moves.groupBy("product_id", "kind", "next_kind").agg(F.avg(wait).alias("mean_wait"))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job03")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = spark.read.parquet(f"{DATA}/events")
        product_paths(events).write.parquet(f"{out}/product_paths")
        funnel(visits(number_visits(events))).write.parquet(f"{out}/funnel")
    spark.stop()


if __name__ == "__main__":
    main()
