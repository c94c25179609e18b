"""List the hundred most repetitive reviews for the moderators."""

import json
import os
import tempfile
from collections import Counter

from pyspark.sql import SparkSession

DATA = os.environ["DATA"]


def repetition(row):
    body = row.body
    grams = Counter(body[i : i + 4] for i in range(len(body) - 3))
    return 1 - len(grams) / max(1, grams.total()), row.review_id


def most_repetitive(reviews, count):
    scored = reviews.select("review_id", "body").rdd.map(repetition)
    return scored.sortBy(lambda pair: pair, ascending=False).take(count)  # fault


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job06")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        reviews = spark.read.parquet(f"{DATA}/reviews")
        with open(f"{out}/queue.json", "w") as handle:
            json.dump(most_repetitive(reviews, 100), handle)
    spark.stop()


if __name__ == "__main__":
    main()
