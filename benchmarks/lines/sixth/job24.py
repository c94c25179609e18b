"""Count the customers within reach of each existing or proposed parcel locker."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
REACH_KM = 15
EARTH_KM = 6371.0


def distance_km():
    lat, locker_lat = F.radians("lat"), F.radians("locker_lat")
    across = F.sin(F.radians(F.col("locker_lon") - F.col("lon")) / 2)
    along = F.sin((locker_lat - lat) / 2)
    chord = along * along + F.cos(lat) * F.cos(locker_lat) * across * across
    return 2 * EARTH_KM * F.asin(F.sqrt(chord))


def load_lockers(spark):
    schema = "locker_id long, lat double, lon double"
    lockers = spark.read.csv(f"{DATA}/lockers.csv", schema, header=True)
    return lockers.withColumnsRenamed({"lat": "locker_lat", "lon": "locker_lon"})


def proposed_sites(customers):
    """The business customers in the pilot have offered to host a locker."""
    hosts = customers.where("segment = 'business' and customer_id % 20 = 0")
    return hosts.select(
        (F.col("customer_id") + 100_000).alias("locker_id"),
        F.col("lat").alias("locker_lat"),
        F.col("lon").alias("locker_lon"),
    )


def within_reach(customers, lockers):
    return customers.join(F.broadcast(lockers), distance_km() <= REACH_KM)  # fault


def catchment(pairs):
    return pairs.groupBy("locker_id").agg(
        F.count("*").alias("customers"),
        F.count_if(F.col("segment") == "gold").alias("gold"),
        F.round(F.avg(distance_km()), 1).alias("mean_km"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job24")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        customers = spark.read.parquet(f"{DATA}/customers")
        lockers = load_lockers(spark).unionByName(proposed_sites(customers))
        households = customers.where("segment != 'business'")
        catchment(within_reach(households, lockers)).write.parquet(f"{out}/catchment")
    spark.stop()


if __name__ == "__main__":
    main()
