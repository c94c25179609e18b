"""Assign German business accounts to a hub along the courier network."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

DATA = os.environ["DATA"]
HUBS = 12
NEIGHBOURS = 6
KM_PER_DEGREE = np.array([111.0, 74.0])


def courier_network(points):
    lengths, ends = KDTree(points).query(points, k=NEIGHBOURS + 1)
    starts = np.repeat(np.arange(len(points)), NEIGHBOURS)
    legs = (lengths[:, 1:].ravel(), (starts, ends[:, 1:].ravel()))
    return sparse.csr_matrix(legs, shape=(len(points), len(points)))


def assign_hubs(accounts, lockers):
    stops = pd.concat([lockers[["lat", "lon"]], accounts[["lat", "lon"]]])
    network = courier_network(stops.to_numpy() * KM_PER_DEGREE)
    distances = csgraph.floyd_warshall(network, directed=False)  # fault
    from_hubs = distances[:HUBS, len(lockers) :]
    return accounts[["customer_id"]].assign(
        hub=lockers["locker_id"].to_numpy()[from_hubs.argmin(axis=0)], km=from_hubs.min(axis=0)
    )


def hub_load(orders, routes):
    served = orders.where("status = 'paid'").join(F.broadcast(routes), "customer_id")
    return served.groupBy("hub", F.month("ts").alias("month")).agg(
        F.sum("quantity").alias("parcels"), F.round(F.avg("km"), 1).alias("mean_km")
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job20")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        customers = spark.read.parquet(f"{DATA}/customers")
        region = customers.where("segment = 'business' and country = 'DE'")
        accounts = region.select("customer_id", "lat", "lon").toPandas()
        lockers = pd.read_csv(f"{DATA}/lockers.csv")
        routes = spark.createDataFrame(assign_hubs(accounts, lockers))
        hub_load(spark.read.parquet(f"{DATA}/orders"), routes).write.parquet(f"{out}/hub_load")
    spark.stop()


if __name__ == "__main__":
    main()
