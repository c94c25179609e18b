"""Describe the vibration spectrum of every trace and average the features for each device."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from scipy import signal

DATA = os.environ["DATA"]
SCHEMA = "device_id long, peak double, entropy double, crest double, burst double"
SCALES = np.geomspace(0.03, 0.45, 144)


def wavelets(width):
    frequency = np.fft.fftfreq(width)
    return np.exp(-18 * (frequency / SCALES[:, None] - 1) ** 2)


def spectral_features(batches):
    bank = wavelets(256)
    for batch in batches:
        values = signal.detrend(np.stack(batch["samples"]), axis=1)
        frequency, power = signal.welch(values, nperseg=64, axis=1)
        share = power / power.sum(axis=1, keepdims=True)
        spectrum = np.fft.fft(values, 256, axis=1)
        burst = np.zeros(len(values))
        for wavelet in bank:
            envelope = np.abs(np.fft.ifft(spectrum * wavelet, axis=1)[:, :128])
            np.maximum(burst, envelope.max(axis=1), out=burst)
        yield pd.DataFrame(
            {
                "device_id": batch["device_id"],
                "peak": frequency[power.argmax(axis=1)],
                "entropy": -(share * np.log2(share + 1e-12)).sum(axis=1),
                "crest": np.abs(values).max(axis=1) / values.std(axis=1),
                "burst": burst,
            }
        )


def by_device(features):
    names = ["peak", "entropy", "crest", "burst"]
    return features.groupBy("device_id").agg(*[F.avg(name).alias(name) for name in names])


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
        traces = spark.read.parquet(f"{DATA}/traces").select("device_id", "samples")
        by_device(traces.mapInPandas(spectral_features, SCHEMA)).write.parquet(f"{out}/spectra")
    spark.stop()


if __name__ == "__main__":
    main()
