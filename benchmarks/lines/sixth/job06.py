"""Export the returned orders for the auditors, in numbered pages of a fixed size."""

import json
import math
import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
PAGE_SIZE = 2_500


def returns(orders):
    return orders.where("status = 'returned'").select(
        "order_id",
        "ts",
        "store_id",
        "customer_id",
        "currency",
        F.expr("quantity * price * (1 - discount)").alias("refund"),
    )


def control_totals(rows):
    totals = rows.groupBy("currency").agg(F.count("*").alias("n"), F.sum("refund").alias("refund"))
    return {r.currency: {"rows": r.n, "refund": round(r.refund, 2)} for r in totals.collect()}


def export(rows, pages, folder):
    ordered = rows.orderBy("ts", "order_id")
    for page in range(pages):
        chunk = ordered.offset(page * PAGE_SIZE).limit(PAGE_SIZE)  # fault
        chunk.write.parquet(f"{folder}/page={page}")  # fault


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
        rows = returns(spark.read.parquet(f"{DATA}/orders")).cache()
        totals = control_totals(rows)
        pages = math.ceil(sum(t["rows"] for t in totals.values()) / PAGE_SIZE)
        export(rows, pages, f"{out}/returns")
        with open(f"{out}/manifest.json", "w") as f:
            json.dump({"pages": pages, "totals": totals}, f)
    spark.stop()


if __name__ == "__main__":
    main()
