"""Flag orders whose quantity, price and discount are an unusual combination."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
FEATURES = ["quantity", "price", "discount"]
THRESHOLD = 2.7


def fit(orders):
    means = [F.avg(c) for c in FEATURES]
    covariances = [F.covar_samp(a, b) for a in FEATURES for b in FEATURES]
    moments = np.array(orders.agg(*means, *covariances).first())
    width = len(FEATURES)
    return moments[:width], np.linalg.inv(moments[width:].reshape(width, width))


def scored(orders, centre, precision):
    @F.pandas_udf("double")
    def distance(features: pd.DataFrame) -> pd.Series:
        offsets = features.to_numpy(dtype="float64") - centre
        squared = np.diag(offsets @ precision @ offsets.T)  # fault
        return pd.Series(np.sqrt(squared))

    return orders.withColumn("distance", distance(F.struct(*FEATURES)))


def by_store(orders):
    return orders.groupBy("store_id").agg(
        F.count("*").alias("orders"),
        F.count_if(F.col("distance") > THRESHOLD).alias("unusual"),
        F.round(F.max("distance"), 3).alias("worst"),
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
        orders = spark.read.parquet(f"{DATA}/orders").where("status = 'paid'")
        centre, precision = fit(orders)
        by_store(scored(orders, centre, precision)).write.parquet(f"{out}/stores")
    spark.stop()


if __name__ == "__main__":
    main()
