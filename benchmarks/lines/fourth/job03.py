"""Find the largest step between neighbouring samples of each device's traces."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def points(traces):
    return traces.select("*", F.posexplode("samples").alias("position", "value"))  # fault


def steps(samples):
    in_order = Window.partitionBy("trace_id").orderBy("position")
    moved = samples.withColumn("step", F.abs(F.col("value") - F.lag("value").over(in_order)))
    phase = F.floor(4 * F.col("position") / F.size("samples"))  # fault
    return moved.withColumn("phase", phase)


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
        traces = spark.read.parquet(f"{DATA}/traces").where("device_id < 330")
        moves = steps(points(traces))
        largest = moves.groupBy("device_id", "phase").agg(F.max("step").alias("step"))
        largest.write.parquet(f"{out}/steps")
    spark.stop()


if __name__ == "__main__":
    main()
