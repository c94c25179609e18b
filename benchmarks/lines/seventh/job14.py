"""Count the page hits that each storefront's content policy restricts."""

import os
import re
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
DEVICES = ["phone", "desktop", "tablet"]
TERMS_PER_POLICY = 180


def load_policies():
    with open(f"{DATA}/watch_terms.txt") as f:
        terms = [re.escape(term) for term in f.read().split()]
    policies = []
    for i, device in enumerate(DEVICES):
        chosen = terms[i * TERMS_PER_POLICY : (i + 1) * TERMS_PER_POLICY]
        policies.append((device, f"^(?:{'|'.join(chosen)})$"))
    return policies


def with_slug(events):
    page = F.substring_index("url", "?", 1)
    return events.withColumn("slug", F.substring_index(page, "/", -1))


def screened(spark, events, policies):
    rules = spark.createDataFrame(policies, "device string, pattern string")
    paired = events.join(F.broadcast(rules), "device")
    return paired.withColumn("restricted", F.regexp_like("slug", F.col("pattern")))  # fault


def summary(events):
    return events.groupBy("country", "device").agg(
        F.count("*").alias("hits"), F.count_if("restricted").alias("restricted")
    )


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
        events = with_slug(spark.read.parquet(f"{DATA}/events"))
        summary(screened(spark, events, load_policies())).write.parquet(f"{out}/restricted")
    spark.stop()


if __name__ == "__main__":
    main()
