"""Bill each meter for its energy by the hour, holding every reading until the next arrives."""

import os
import tempfile

import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
SCHEMA = "device_id long, hour timestamp, power double, temperature double"
PEAK_PRICE, NIGHT_PRICE = 0.34, 0.19


def hourly(meter: pd.DataFrame) -> pd.DataFrame:
    series = meter.set_index("ts").sort_index()[["power", "temperature"]]
    held = series.resample("40ms").ffill().iloc[:-1]  # fault
    means = held.resample("h").mean()
    return means.rename_axis("hour").reset_index().assign(device_id=meter["device_id"].iat[0])


def plausible(readings):
    return readings.where(F.col("power").between(0, 1000) & F.col("temperature").between(-30, 60))


def bills(hours):
    price = F.when(F.hour("hour").between(7, 21), PEAK_PRICE).otherwise(NIGHT_PRICE)
    return hours.groupBy("device_id", F.to_date("hour").alias("day")).agg(
        F.sum("power").alias("kwh"),
        F.round(F.sum(F.col("power") * price), 2).alias("charge"),
        F.avg("temperature").alias("temperature"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job23")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        readings = plausible(spark.read.parquet(f"{DATA}/readings"))
        hours = readings.groupBy("device_id").applyInPandas(hourly, SCHEMA)
        bills(hours).write.parquet(f"{out}/bills")
    spark.stop()


if __name__ == "__main__":
    main()
