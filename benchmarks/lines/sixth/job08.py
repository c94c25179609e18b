"""Simulate batteries of several sizes behind each meter and report the peak they leave."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
CAPACITIES = [50.0, 100.0, 200.0, 400.0, 800.0, 1600.0]
MAX_RATE = 90.0
SCHEMA = "device_id long, capacity double, peak double, throughput double"


def simulate(loads, target, capacity):
    charge, peak, throughput = capacity / 2, 0.0, 0.0
    for load in loads:
        flow = float(np.clip(target - load, -MAX_RATE, MAX_RATE))  # fault
        level = float(np.clip(charge + flow, 0.0, capacity))  # fault
        peak = max(peak, load + level - charge)
        throughput += abs(level - charge)
        charge = level
    return peak, throughput


def size_battery(meter: pd.DataFrame) -> pd.DataFrame:
    power = meter.sort_values("ts")["power"]
    loads, target = power.tolist(), float(power.mean()) * 1.2
    device = meter["device_id"].iat[0]
    rows = [(device, c, *simulate(loads, target, c)) for c in CAPACITIES]
    return pd.DataFrame(rows, columns=["device_id", "capacity", "peak", "throughput"])


def today(readings):
    return readings.groupBy("device_id").agg(F.max("power").alias("peak_today"))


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
        readings = spark.read.parquet(f"{DATA}/readings").select("device_id", "ts", "power")
        results = readings.groupBy("device_id").applyInPandas(size_battery, SCHEMA)
        results.write.parquet(f"{out}/sizing")
        today(readings).write.parquet(f"{out}/today")
    spark.stop()


if __name__ == "__main__":
    main()
