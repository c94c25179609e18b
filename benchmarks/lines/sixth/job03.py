"""Split the click stream into visits and publish the visits with a daily funnel."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
IDLE_SECONDS = 4 * 3600


def numbered(events):
    timeline = Window.partitionBy("customer_id").orderBy("ts", "event_id")
    gap = F.unix_seconds("ts") - F.unix_seconds(F.lag("ts").over(timeline))
    starts = F.coalesce(gap > IDLE_SECONDS, F.lit(True)).cast("int")
    so_far = timeline.rowsBetween(Window.unboundedPreceding, Window.currentRow)
    marked = events.select("customer_id", "event_id", "ts", "kind", "dwell", starts.alias("starts"))
    return marked.withColumn("visit", F.sum("starts").over(so_far))


def visits(clicks):
    return clicks.groupBy("customer_id", "visit").agg(
        F.min("ts").alias("started"),
        F.max("ts").alias("ended"),
        F.count("*").alias("clicks"),
        F.sum("dwell").alias("dwell"),
        F.bool_or(F.col("kind") == "cart").alias("carted"),
        F.bool_or(F.col("kind") == "buy").alias("bought"),
    )


def funnel(table, customers):
    known = table.join(F.broadcast(customers.select("customer_id", "segment")), "customer_id")
    return known.groupBy(F.to_date("started").alias("day"), "segment").agg(
        F.count("*").alias("visits"),
        F.count_if("carted").alias("carted"),
        F.count_if("bought").alias("bought"),
        F.avg("dwell").alias("dwell"),
    )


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
        visits(numbered(spark.read.parquet(f"{DATA}/events"))).write.parquet(f"{out}/visits")
        customers = spark.read.parquet(f"{DATA}/customers")
        funnel(spark.read.parquet(f"{out}/visits"), customers).write.parquet(f"{out}/funnel")
    spark.stop()


if __name__ == "__main__":
    main()
