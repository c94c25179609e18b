"""Set each product's reorder level from its weekly demand."""

import os
import tempfile

import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import DoubleType
from scipy import stats

DATA = os.environ["DATA"]


@F.pandas_udf(DoubleType())
def reorder_level(mean: pd.Series, spread: pd.Series) -> pd.Series:
    levels = [stats.norm(m, s).ppf(0.95) for m, s in zip(mean, spread, strict=True)]  # fault
    return pd.Series(levels)


def demand(orders):
    by_half = orders.groupBy("product_id", (F.month("ts") > 6).alias("second_half"))
    return by_half.agg(
        (F.sum("quantity") / 26).alias("mean"),
        F.sqrt(F.sum(F.col("quantity") ** 2) / 26).alias("spread"),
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
        orders = spark.read.parquet(f"{DATA}/orders").where("product_id < 14000")
        weekly = demand(orders)
        weekly.withColumn("level", reorder_level("mean", "spread")).write.parquet(f"{out}/levels")
    spark.stop()


if __name__ == "__main__":
    main()
