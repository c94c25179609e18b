"""Find the words that best describe each product, by TF-IDF over its reviews."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
KEYWORDS = 10


def term_counts(reviews):
    words = reviews.select("product_id", F.explode(F.split("body", " ")).alias("word"))
    return words.groupBy("product_id", "word").agg(F.count("*").alias("uses"))


def inverse_frequencies(counts, product_count):
    spread = counts.groupBy("word").agg(F.count("*").alias("products"))
    return spread.select("word", F.log(F.lit(product_count) / F.col("products")).alias("idf"))


def keywords(counts, weights):
    weighted = counts.join(F.broadcast(weights), "word")
    scored = weighted.withColumn("score", F.col("uses") * F.col("idf"))
    best_first = Window.partitionBy("product_id").orderBy(F.desc("score"), "word")
    ranked = scored.withColumn("rank", F.row_number().over(best_first))
    return ranked.where(F.col("rank") <= KEYWORDS).select("product_id", "rank", "word", "score")


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job17")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        products = spark.read.parquet(f"{DATA}/products").select("product_id", "category")
        term_counts(spark.read.parquet(f"{DATA}/reviews")).write.parquet(f"{out}/term_counts")
        counts = spark.read.parquet(f"{out}/term_counts")
        best = keywords(counts, inverse_frequencies(counts, products.count()))
        best.join(F.broadcast(products), "product_id").write.parquet(f"{out}/keywords")
    spark.stop()


if __name__ == "__main__":
    main()
