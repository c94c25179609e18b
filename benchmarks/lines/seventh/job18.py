"""Archive daily store takings and produce the week-ending statements."""

import json
import os
import tempfile
from datetime import date, timedelta

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
FIRST_SUNDAY = date(2024, 7, 7)
WEEKS = 26


def daily_takings(orders):
    net = F.col("quantity") * F.col("price") * (1 - F.col("discount"))
    paid = orders.where("status = 'paid'")
    return paid.groupBy(F.to_date("ts").alias("day"), "store_id").agg(
        F.count("*").alias("orders"), F.sum(net).alias("net")
    )


def closing_day(takings, day):
    totals = takings.where(F.col("day") == day).agg(
        F.count("*").alias("stores"),
        F.sum("orders").alias("orders"),
        F.round(F.sum("net"), 2).alias("net"),
    )
    return {"day": day.isoformat(), **totals.first().asDict()}


def statements(spark, archive):
    entries = []
    for week in range(WEEKS):
        takings = spark.read.parquet(archive)  # fault
        entries.append(closing_day(takings, FIRST_SUNDAY + timedelta(weeks=week)))
    return entries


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
        takings = daily_takings(spark.read.parquet(f"{DATA}/orders"))
        takings.repartition("day").write.partitionBy("day").parquet(f"{out}/takings")
        with open(f"{out}/statements.json", "w") as f:
            json.dump(statements(spark, f"{out}/takings"), f)
    spark.stop()


if __name__ == "__main__":
    main()
