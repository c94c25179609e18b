"""Build the customer feature table: order rhythm, browsing and nearest locker."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F
from scipy.spatial import KDTree

DATA = os.environ["DATA"]


def order_features(orders):
    history = Window.partitionBy("customer_id").orderBy("ts", "order_id")
    second = F.col("ts").cast("long")
    gap = (second - F.lag(second).over(history)) / 86400
    paid = orders.where("status = 'paid'").withColumn("gap", gap)
    return paid.groupBy("customer_id").agg(
        F.count("*").alias("orders"),
        F.sum(F.col("quantity") * F.col("price")).alias("gross"),
        F.avg("gap").alias("mean_gap"),
        F.stddev("gap").alias("gap_spread"),
    )


def browsing_features(events):
    per_day = events.groupBy("customer_id", F.to_date("ts").alias("day")).agg(
        F.count("*").alias("hits"), F.sum("dwell").alias("dwell")
    )
    return per_day.groupBy("customer_id").agg(
        F.count("*").alias("active_days"),
        F.max("hits").alias("peak_hits"),
        F.avg("dwell").alias("daily_dwell"),
    )


def with_locker(customers, lockers):
    tree = KDTree(lockers[["lat", "lon"]].to_numpy())
    ids = lockers["locker_id"].to_numpy()

    @F.pandas_udf("long")
    def nearest(lat: pd.Series, lon: pd.Series) -> pd.Series:
        return pd.Series(ids[tree.query(np.column_stack([lat, lon]))[1]])

    return customers.select("customer_id", "segment", nearest("lat", "lon").alias("locker_id"))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job22")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        lockers = pd.read_csv(f"{DATA}/lockers.csv")
        people = with_locker(spark.read.parquet(f"{DATA}/customers"), lockers)
        buying = order_features(spark.read.parquet(f"{DATA}/orders"))
        browsing = browsing_features(spark.read.parquet(f"{DATA}/events"))
        features = people.join(buying, "customer_id", "left").join(browsing, "customer_id", "left")
        features.write.parquet(f"{out}/features")
    spark.stop()


if __name__ == "__main__":
    main()
