"""Find the pairs of products that the same customers buy, ranked by cosine similarity."""

import os
import tempfile

from pyspark.sql import SparkSession, Window
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
MIN_SHARED = 2
KEEP = 10


def purchases(orders):
    return orders.where("status = 'paid'").select("customer_id", "product_id").distinct()


def shared_buyers(bought):
    left = bought.withColumnRenamed("product_id", "product")
    right = bought.withColumnRenamed("product_id", "other")
    pairs = left.join(right, "customer_id").where("product < other")
    counts = pairs.groupBy("product", "other").agg(F.count("*").alias("shared"))
    return counts.where(F.col("shared") >= MIN_SHARED)


def ranked(pairs, bought):
    buyers = bought.groupBy("product_id").count()
    scored = (
        pairs.join(F.broadcast(buyers.toDF("product", "buyers")), "product")
        .join(F.broadcast(buyers.toDF("other", "other_buyers")), "other")
        .withColumn("cosine", F.col("shared") / F.sqrt(F.col("buyers") * F.col("other_buyers")))
    )
    best = Window.partitionBy("product").orderBy(F.desc("cosine"), "other")
    return scored.withColumn("rank", F.row_number().over(best)).where(F.col("rank") <= KEEP)


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job10")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        bought = purchases(spark.read.parquet(f"{DATA}/orders"))
        ranked(shared_buyers(bought), bought).write.parquet(f"{out}/related")
    spark.stop()


if __name__ == "__main__":
    main()
