"""Extract spectral features from every vibration trace and summarise them per device."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from scipy import signal

DATA = os.environ["DATA"]
SURROGATES = 300
FEATURES = "peak_bin int, peak_power double, p_value double"


def spectrum(matrix, taper):
    return np.abs(np.fft.rfft(matrix * taper, axis=1)[:, 1:]) ** 2


def analyse(samples: pd.Series) -> pd.DataFrame:
    """Find each trace's strongest tone and test it against shuffled copies of the trace."""
    matrix = signal.detrend(np.stack(samples.to_numpy()), axis=1)
    taper = signal.windows.hann(matrix.shape[1])
    power = spectrum(matrix, taper)
    peak = power.max(axis=1)
    rng = np.random.default_rng(5)
    beaten = np.zeros(len(matrix))
    for _ in range(SURROGATES):
        shuffled = matrix.take(rng.permutation(matrix.shape[1]), axis=1)
        beaten += spectrum(shuffled, taper).max(axis=1) >= peak
    return pd.DataFrame(
        {
            "peak_bin": power.argmax(axis=1).astype("int32") + 1,
            "peak_power": peak,
            "p_value": (beaten + 1) / (SURROGATES + 1),
        }
    )


def per_device(features):
    return features.groupBy("device_id").agg(
        F.count("*").alias("traces"),
        F.count_if(F.col("p_value") < 0.01).alias("tonal"),
        F.max("peak_power").alias("loudest"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job16")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        traces = spark.read.parquet(f"{DATA}/traces")
        tone = F.pandas_udf(analyse, FEATURES)("samples").alias("tone")
        features = traces.select("trace_id", "device_id", tone)
        features.select("trace_id", "device_id", "tone.*").write.parquet(f"{out}/features")
        per_device(spark.read.parquet(f"{out}/features")).write.parquet(f"{out}/devices")
    spark.stop()


if __name__ == "__main__":
    main()
