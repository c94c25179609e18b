"""Record the count and range of every order column for the data quality report."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def profile(frame):
    statistics = frame.summary()  # fault
    return statistics.where(F.col("summary").isin("count", "min", "max"))


def label(report, table):
    return report.withColumn("table", F.lit(table))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job22")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders")
        label(profile(orders), "orders").write.json(f"{out}/quality")
    spark.stop()


if __name__ == "__main__":
    main()
