"""Project every trace onto the main components of a reference sample."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def components(traces, count):
    sample = traces.where("trace_id < 9000").select("samples").toPandas()
    matrix = np.stack(sample["samples"])
    centre = matrix.mean(axis=0)
    _, _, axes = np.linalg.svd(matrix - centre)  # fault
    return centre, axes[:count]


def project(traces, centre, axes):
    @F.pandas_udf("array<double>")
    def scores(samples: pd.Series) -> pd.Series:
        return pd.Series(list((np.stack(samples) - centre) @ axes.T))

    return traces.select("trace_id", scores("samples").alias("scores"))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job11")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        traces = spark.read.parquet(f"{DATA}/traces")
        centre, axes = components(traces, 6)
        project(traces, centre, axes).write.parquet(f"{out}/scores")
    spark.stop()


if __name__ == "__main__":
    main()
