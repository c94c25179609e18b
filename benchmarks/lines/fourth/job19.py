"""Count reviews by the phonetic signature that the search service gives them."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StringType

DATA = os.environ["DATA"]
CLASSES = {c: str(i) for i, group in enumerate(["bfpv", "gksz", "dt", "lr", "mn"]) for c in group}


def sound(letter):
    return CLASSES.get(letter, "")


def word_key(word):
    return "".join(sound(letter) for letter in word)


@F.udf(StringType())
def signature(body):
    return min(word_key(word) for word in body.split()[:6])


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job19")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .config("spark.sql.pyspark.udf.profiler", "perf")  # fault
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        reviews = spark.read.parquet(f"{DATA}/reviews")
        keyed = reviews.select("stars", signature("body").alias("signature"))
        keyed.groupBy("signature", "stars").count().write.parquet(f"{out}/signatures")
    spark.stop()


if __name__ == "__main__":
    main()
