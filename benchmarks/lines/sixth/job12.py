"""Tag each review with its less common words, for the 'mentioned in reviews' panel."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
COMMON_WORDS = 3000


def tokenised(reviews):
    words = F.split(F.lower("body"), " ")
    return reviews.select("review_id", "product_id", "stars", words.alias("words"))


def common_words(docs):
    sample = docs.where("review_id % 10 = 0").select(F.explode("words").alias("word"))
    counts = sample.groupBy("word").count()
    top = counts.orderBy(F.desc("count"), "word").limit(COMMON_WORDS)
    return [row.word for row in top.collect()]


def tagged(docs, common):
    stop_list = F.split(F.lit(" ".join(common)), " ")
    tags = F.array_except("words", stop_list)  # fault
    return docs.select("review_id", "product_id", "stars", tags.alias("tags"))


def coverage(tags):
    return tags.groupBy("product_id").agg(
        F.count("*").alias("reviews"),
        F.avg("stars").alias("stars"),
        F.avg(F.size("tags")).alias("tags_per_review"),
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job12")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        docs = tokenised(spark.read.parquet(f"{DATA}/reviews"))
        tagged(docs, common_words(docs)).write.parquet(f"{out}/tags")
        coverage(spark.read.parquet(f"{out}/tags")).write.parquet(f"{out}/coverage")
    spark.stop()


if __name__ == "__main__":
    main()
