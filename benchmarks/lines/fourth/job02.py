"""Check the opt-out feed, keep an audit trail, and count the opt-outs by country."""

import csv
import inspect
import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def audit(trail, message):
    caller = inspect.stack()[1].function  # fault
    trail.write(f"{caller}: {message}\n")


def normalise(record, trail):
    email = record["email"].strip().lower()
    if email != record["email"]:
        audit(trail, f"rewrote {record['email']!r}")
    audit(trail, f"queued {email}")
    return email


def check(record, trail):
    audit(trail, f"received {record['email']!r}")
    known = record["reason"] in ("bounce", "unsubscribe", "complaint")
    audit(trail, f"reason {record['reason']} {'accepted' if known else 'rejected'}")
    return known


def load(path, trail):
    with open(path, newline="") as handle:
        records = list(csv.DictReader(handle))
    return [(normalise(r, trail), r["reason"]) for r in records if check(r, trail)]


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
        with open(f"{out}/audit.log", "w") as trail:
            rows = load(f"{DATA}/optouts.csv", trail)
        optouts = spark.createDataFrame(rows, "email string, reason string")
        customers = spark.read.parquet(f"{DATA}/customers")
        counts = customers.join(optouts, "email").groupBy("country", "reason")
        counts.agg(F.count("*").alias("optouts")).write.parquet(f"{out}/optouts")
    spark.stop()


if __name__ == "__main__":
    main()
