"""Smooth each device's temperature, trusting readings less when the power draw is high."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from scipy import sparse

DATA = os.environ["DATA"]


def smooth(group: pd.DataFrame) -> pd.DataFrame:
    group = group.sort_values("ts")
    n = len(group)
    weight = 1 / (1 + group["power"].to_numpy() / 100)
    second = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(n - 2, n))
    system = (sparse.diags(weight) + 500 * second.T @ second).tocsc()
    target = weight * group["temperature"].to_numpy()
    trend = np.linalg.solve(system.toarray(), target)  # fault
    return group[["device_id", "ts"]].assign(trend=np.round(trend, 3))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job15")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        readings = spark.read.parquet(f"{DATA}/readings").where("device_id < 160")
        schema = "device_id long, ts timestamp, trend double"
        readings.groupBy("device_id").applyInPandas(smooth, schema).write.parquet(f"{out}/trend")
    spark.stop()


if __name__ == "__main__":
    main()
