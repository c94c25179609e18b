"""Find each customer's nearest parcel locker and total the parcels that each locker would get."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from scipy.spatial import KDTree

DATA = os.environ["DATA"]


def on_sphere(lat, lon):
    lat, lon = np.radians(lat), np.radians(lon)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def with_locker(customers, lockers):
    tree = KDTree(on_sphere(lockers["lat"], lockers["lon"]))
    ids = lockers["locker_id"].to_numpy()

    @F.pandas_udf("long")
    def nearest(lat: pd.Series, lon: pd.Series) -> pd.Series:
        return pd.Series(ids[tree.query(on_sphere(lat, lon))[1]])

    return customers.select("customer_id", nearest("lat", "lon").alias("locker_id"))


def parcels(orders, homes):
    sent = orders.where("status != 'cancelled'").join(F.broadcast(homes), "customer_id")
    weekly = sent.groupBy("locker_id", F.trunc("ts", "week").alias("week"))
    return weekly.agg(F.sum("quantity").alias("units"), F.count("*").alias("parcels"))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job09")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        customers = spark.read.parquet(f"{DATA}/customers")
        homes = with_locker(customers, pd.read_csv(f"{DATA}/lockers.csv"))
        orders = spark.read.parquet(f"{DATA}/orders")
        parcels(orders, homes).write.parquet(f"{out}/parcels")
    spark.stop()


if __name__ == "__main__":
    main()
