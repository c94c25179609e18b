"""Cut the click stream into visits and summarise them by day and entry point."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
IDLE_SECONDS = 1800


def number_visits(events):
    timeline = Window.partitionBy("customer_id").orderBy("ts", "event_id")
    second = F.col("ts").cast("long")
    opens = F.coalesce(second - F.lag(second).over(timeline) > IDLE_SECONDS, F.lit(True))
    so_far = timeline.rowsBetween(Window.unboundedPreceding, Window.currentRow)
    marked = events.withColumn("opens", opens.cast("int"))
    return marked.withColumn("visit", F.sum("opens").over(so_far))


def visits(numbered):
    return numbered.groupBy("customer_id", "visit").agg(
        F.min("ts").alias("started"),
        F.max("ts").alias("ended"),
        F.max(F.when(F.col("opens") == 1, F.col("campaign"))).alias("campaign"),
        F.count("*").alias("events"),
        F.sum("dwell").alias("dwell"),
        F.count_if(F.col("kind") == "cart").alias("carts"),
        F.count_if(F.col("kind") == "buy").alias("buys"),
    )


def daily(visit_rows, customers):
    known = visit_rows.join(F.broadcast(customers.select("customer_id", "segment")), "customer_id")
    return known.groupBy(F.to_date("started").alias("day"), "campaign", "segment").agg(
        F.count("*").alias("visits"),
        F.avg("dwell").alias("mean_dwell"),
        F.avg((F.col("buys") > 0).cast("int")).alias("conversion"),
    )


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
        customers = spark.read.parquet(f"{DATA}/customers")
        visits(number_visits(events)).write.parquet(f"{out}/visits")
        daily(spark.read.parquet(f"{out}/visits"), customers).write.parquet(f"{out}/daily")
    spark.stop()


if __name__ == "__main__":
    main()
