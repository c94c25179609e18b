"""Compress each vibration trace to its leading cosine coefficients, for similarity search."""

import os
import tempfile

import numpy as np
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
LENGTH = 128
COEFFICIENTS = 48


def cosine_basis():
    positions = np.arange(LENGTH) + 0.5
    orders = np.arange(1, COEFFICIENTS + 1)
    return np.sqrt(2 / LENGTH) * np.cos(np.pi * np.outer(orders, positions) / LENGTH)


def dot(left, right):
    products = F.zip_with(left, right, lambda a, b: a * b)  # fault
    return F.aggregate(products, F.lit(0.0), lambda total, x: total + x)  # fault


def embedded(spark, traces, basis):
    matrix = spark.createDataFrame([(basis.tolist(),)], "basis array<array<double>>")
    embedding = F.transform("basis", lambda row: dot(F.col("samples"), row))  # fault
    rows = traces.crossJoin(F.broadcast(matrix))
    return rows.select("trace_id", "device_id", embedding.alias("embedding"))


def drift(embeddings):
    return embeddings.groupBy("device_id").agg(
        F.count("*").alias("traces"), F.avg(F.col("embedding")[0]).alias("mean_slope")
    )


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
        traces = spark.read.parquet(f"{DATA}/traces").where(F.size("samples") == LENGTH)
        embedded(spark, traces, cosine_basis()).write.parquet(f"{out}/embeddings")
        drift(spark.read.parquet(f"{out}/embeddings")).write.parquet(f"{out}/drift")
    spark.stop()


if __name__ == "__main__":
    main()
