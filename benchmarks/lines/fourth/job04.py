"""Cut the events into visits and summarise each visit."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def visits(events):
    in_order = Window.partitionBy("customer_id").orderBy("ts", "event_id")
    gap = F.col("ts").cast("long") - F.lag("ts").over(in_order).cast("long")
    marked = events.withColumn("starts", F.when(gap <= 6 * 3600, 0).otherwise(1))
    so_far = in_order.rowsBetween(Window.unboundedPreceding, Window.currentRow)
    numbered = marked.withColumn("visit", F.sum("starts").over(so_far))
    return numbered.groupBy("customer_id", "visit").agg(
        F.min("ts").alias("start"),
        F.sum("dwell").alias("dwell"),
        F.count_if(F.col("kind") == "buy").alias("purchases"),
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
        visits(events).write.parquet(f"{out}/visits")
    spark.stop()


if __name__ == "__main__":
    main()
