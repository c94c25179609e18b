"""Match each trace against a bank of pulse shapes and count the strong matches per device."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
WIDTH = 128
BASELINE = 6.0


def pulse_bank():
    lags = np.subtract.outer(np.arange(WIDTH), np.arange(WIDTH))
    bank = np.hstack([np.exp(-((lags / width) ** 2)) for width in (2, 6)])
    return bank / np.linalg.norm(bank, axis=0)


def scorer(weights):
    def score(batches):
        for batch in batches:
            frame = pd.DataFrame(np.stack(batch["samples"]))
            frame.insert(0, "device", "dev-" + batch["device_id"].astype(str))
            values = frame.to_numpy()[:, 1:]  # fault
            response = (values - BASELINE) @ weights  # fault
            strength = response.max(axis=1).astype(float)
            yield pd.DataFrame({"device": frame["device"], "strength": strength})

    return score


def outliers(scores):
    return scores.groupBy("device").agg(
        F.count("*").alias("traces"),
        F.count_if(F.col("strength") > 15).alias("outliers"),
        F.round(F.max("strength"), 2).alias("worst"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job08")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        traces = spark.read.parquet(f"{DATA}/traces").select("device_id", "samples")
        scores = traces.mapInPandas(scorer(pulse_bank()), "device string, strength double")
        outliers(scores).write.parquet(f"{out}/outliers")
    spark.stop()


if __name__ == "__main__":
    main()
