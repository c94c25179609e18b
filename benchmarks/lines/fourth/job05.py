"""Split visitors into experiment arms the way the edge proxy does, and compare dwell times."""

import os
import tempfile
import zlib

from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import IntegerType

DATA = os.environ["DATA"]


@F.udf(IntegerType())
def arm(event):
    return zlib.adler32(f"{event['customer_id']}:{event['campaign']}".encode()) % 4


def assign(events):
    return events.withColumn("arm", arm(F.struct(*events.columns)))  # fault


def compare(assigned):
    return assigned.groupBy("arm").agg(F.avg("dwell").alias("dwell"), F.count("*").alias("events"))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job05")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = spark.read.parquet(f"{DATA}/events").where("kind = 'cart'")
        compare(assign(events)).write.parquet(f"{out}/arms")
    spark.stop()


if __name__ == "__main__":
    main()
