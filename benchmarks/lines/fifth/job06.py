"""Mask embargoed brand names in reviews before they are shared with a partner."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
EMBARGOED = 120


def embargoed_terms():
    with open(f"{DATA}/watch_terms.txt") as f:
        return f.read().split()[:EMBARGOED]


def mask(text, terms):
    for term in terms:  # fault
        text = F.regexp_replace(text, rf"\b{term}\b", "***")  # fault
    return text


def shareable(reviews, products, terms):
    return reviews.join(products.select("product_id", "category"), "product_id").select(
        "review_id",
        "category",
        "stars",
        F.sha2(F.col("customer_id").cast("string"), 256).alias("author"),
        mask(F.col("body"), terms).alias("body"),
    )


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
        products = spark.read.parquet(f"{DATA}/products")
        shareable(reviews, products, embargoed_terms()).write.parquet(f"{out}/reviews")
    spark.stop()


if __name__ == "__main__":
    main()
