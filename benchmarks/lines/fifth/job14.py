"""Build a hashed word profile of the reviews at each star rating and keep its main buckets."""

import os
import tempfile
from zlib import crc32

import numpy as np
from pyspark.sql import SparkSession

DATA = os.environ["DATA"]
BUCKETS = 2**18
KEEP = 200


def bucket(word):
    return crc32(word.encode()) % BUCKETS


def features(review):
    vector = np.zeros(BUCKETS)  # fault
    for word in review.body.split():
        vector[bucket(word)] += 1
    return review.stars, vector


def profiles(reviews):
    return reviews.rdd.map(features).reduceByKey(np.add, 2)  # fault


def main_buckets(profile):
    stars, counts = profile
    total = counts.sum()
    top = np.argsort(-counts, kind="stable")[:KEEP]
    return [(stars, int(i), float(counts[i] / total)) for i in top]


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job14")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        reviews = spark.read.parquet(f"{DATA}/reviews").select("stars", "body")
        rows = profiles(reviews).flatMap(main_buckets)
        table = spark.createDataFrame(rows, "stars long, bucket long, share double")
        table.write.parquet(f"{out}/profiles")
    spark.stop()


if __name__ == "__main__":
    main()
