"""List the words that reviewers use most in each product category, for the search team."""

import json
import os
import tempfile

from pyspark.ml.feature import CountVectorizer
from pyspark.ml.stat import Summarizer
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
TERMS_PER_CATEGORY = 12


def documents(reviews, products):
    praised = reviews.where("stars = 5")
    tagged = praised.join(F.broadcast(products.select("product_id", "category")), "product_id")
    return tagged.select("category", F.split("body", " ").alias("words"))


def category_counts(model, docs):
    vectors = model.transform(docs)
    return vectors.groupBy("category").agg(Summarizer.sum(F.col("counts")).alias("counts"))


def keywords(model, totals):
    result = {}
    for row in totals:
        counts = row.counts.toArray()
        total = counts.sum()
        entries = []
        for index in (-counts).argsort()[:TERMS_PER_CATEGORY]:
            term = model.vocabulary[index]  # fault
            entries.append({"term": term, "share": round(counts[index] / total, 6)})
        result[row.category] = entries
    return result


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job02")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        reviews = spark.read.parquet(f"{DATA}/reviews")
        docs = documents(reviews, spark.read.parquet(f"{DATA}/products")).cache()
        model = CountVectorizer(inputCol="words", outputCol="counts", minDF=3).fit(docs)
        totals = category_counts(model, docs).collect()
        docs.unpersist()
        with open(f"{out}/keywords.json", "w") as f:
            json.dump(keywords(model, totals), f)
    spark.stop()


if __name__ == "__main__":
    main()
