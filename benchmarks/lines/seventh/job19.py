"""Spot repetitive review text for each product and star rating."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
SUSPICIOUS_SHARE = 0.05


def pooled_words(reviews):
    tokens = reviews.withColumn("words", F.split(F.lower("body"), " "))
    return tokens.groupBy("product_id", "stars").agg(
        F.flatten(F.collect_list("words")).alias("words")
    )


def repetition(pools):
    def uses(word):
        return F.size(F.filter("words", lambda other: other == word))  # fault

    return pools.select(
        "product_id",
        "stars",
        F.size("words").alias("length"),
        F.array_max(F.transform("words", uses)).alias("top_uses"),  # fault
    )


def moderation_table(scores, products):
    share = F.col("top_uses") / F.col("length")
    marked = scores.withColumn("suspicious", share > SUSPICIOUS_SHARE)
    return marked.join(F.broadcast(products.select("product_id", "category")), "product_id")


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job19")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        scores = repetition(pooled_words(spark.read.parquet(f"{DATA}/reviews")))
        products = spark.read.parquet(f"{DATA}/products")
        moderation_table(scores, products).write.parquet(f"{out}/repetition")
    spark.stop()


if __name__ == "__main__":
    main()
