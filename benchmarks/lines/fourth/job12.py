"""Count events by whether the support desk was staffed when they happened."""

import os
import tempfile

import numpy as np
import pandas as pd
from pandas.tseries.holiday import USFederalHolidayCalendar
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import BooleanType

DATA = os.environ["DATA"]
HOLIDAYS = USFederalHolidayCalendar().holidays("2023-01-01", "2025-12-31").to_numpy("datetime64[D]")


@F.pandas_udf(BooleanType())
def staffed(ts: pd.Series) -> pd.Series:
    holiday = np.isin(ts.to_numpy("datetime64[D]"), HOLIDAYS)
    weekend = ts.dt.strftime("%a").isin(["Sat", "Sun"])  # fault
    clock = ts.dt.strftime("%H").astype(int) * 100 + ts.dt.strftime("%M").astype(int)  # fault
    return clock.between(830, 1745) & ~weekend & ~holiday


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job12")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = spark.read.parquet(f"{DATA}/events")
        counts = events.groupBy(staffed("ts").alias("staffed"), "kind").count()
        counts.write.parquet(f"{out}/coverage")
    spark.stop()


if __name__ == "__main__":
    main()
