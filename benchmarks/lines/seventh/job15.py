"""Drop the basket activity into one gzip feed per country for the ad network."""

import gzip
import json
import os
import tempfile

from pyspark import TaskContext
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
FIELDS = ["event_id", "customer_id", "product_id", "device", "campaign"]


def feed_lines(events):
    baskets = events.where("kind = 'cart'")
    line = F.concat_ws("|", *FIELDS, F.unix_seconds("ts"))
    return baskets.select("country", line.alias("line"))


def deliver(lines, folder):
    def write_part(rows):
        part = TaskContext.get().partitionId()
        for country, line in rows:
            with gzip.open(f"{folder}/{country}-{part:03}.psv.gz", "at") as feed:  # fault
                feed.write(line + "\n")

    os.makedirs(folder)
    lines.foreachPartition(write_part)


def write_manifest(folder):
    files = sorted(os.listdir(folder))
    with open(f"{folder}/manifest.json", "w") as f:
        json.dump({"fields": [*FIELDS, "epoch"], "files": files}, f)


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job15")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        events = spark.read.parquet(f"{DATA}/events")
        deliver(feed_lines(events), f"{out}/feed")
        write_manifest(f"{out}/feed")
    spark.stop()


if __name__ == "__main__":
    main()
