"""Publish the new price list with a note of the lines that differ from the last one."""

import difflib
import os
import tempfile
from itertools import groupby

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
NOTICE_FROM_PRICE = 30


def price_list(products, orders):
    demand = orders.where("status = 'paid'").groupBy("product_id").agg(F.sum("quantity").alias("n"))
    raised = F.round(F.col("cost") * F.when(F.col("n") > 320, 1.66).otherwise(1.63), 2)
    return products.join(demand, "product_id", "left").select(
        "category",
        "product_id",
        "title",
        F.round(F.col("cost") * 1.6, 2).alias("old"),
        raised.alias("new"),
    )


def render(rows, field):
    return [f"P-{r.product_id} | {r.title} | {r[field]:.2f}" for r in rows]


def changes(before, after):
    delta = list(difflib.ndiff(before, after))  # fault
    removed = [line[2:] for line in delta if line.startswith("- ")]
    added = [line[2:] for line in delta if line.startswith("+ ")]
    return removed, added


def write_note(path, rows):
    removed, added = changes(render(rows, "old"), render(rows, "new"))
    with open(path, "w") as f:
        f.write("\n".join(["Withdrawn:", *removed, "", "Now in force:", *added]))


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
        products = spark.read.parquet(f"{DATA}/products")
        price_list(products, spark.read.parquet(f"{DATA}/orders")).write.parquet(f"{out}/prices")
        prices = spark.read.parquet(f"{out}/prices")
        rows = sorted(prices.where(F.col("old") >= NOTICE_FROM_PRICE).collect())
        for category, lines in groupby(rows, key=lambda r: r.category):
            write_note(f"{out}/{category}.txt", list(lines))
    spark.stop()


if __name__ == "__main__":
    main()
