"""Find the words with the lowest average rating in each product category."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def word_ratings(reviews, products):
    tagged = reviews.join(F.broadcast(products.select("product_id", "category")), "product_id")
    words = tagged.select("category", "stars", F.explode(F.split("body", " ")).alias("word"))
    return words.groupBy("category", "word").agg(
        F.avg("stars").alias("stars"), F.count("*").alias("uses")
    )


def lowest(ratings, count):
    order = Window.partitionBy("category").orderBy("stars", "word")
    ranked = ratings.where("uses >= 20").withColumn("rank", F.row_number().over(order))
    return ranked.where(F.col("rank") <= count)


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job18")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        reviews = spark.read.parquet(f"{DATA}/reviews")
        products = spark.read.parquet(f"{DATA}/products")
        lowest(word_ratings(reviews, products), 25).write.parquet(f"{out}/words")
    spark.stop()


if __name__ == "__main__":
    main()
