"""Value the northern depots' stock at each proposed supplier price."""

import os
import sqlite3
import tempfile
import time
from contextlib import closing

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
ATTEMPTS = 3


def build_stock(path):
    with closing(sqlite3.connect(f"file:{DATA}/warehouse.db?mode=ro", uri=True)) as source:
        query = "select product_id, sum(units) from movements where depot < 6 group by 1"
        rows = source.execute(query).fetchall()
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("create table stock (product_id integer primary key, units integer)")
        db.executemany("insert into stock values (?, ?)", rows)


def units_on_hand(db, product_id):
    for attempt in range(ATTEMPTS):
        try:
            found = db.execute("select units from stock where product_id = ?", (product_id,))
            return found.fetchone()[0]
        except (sqlite3.Error, TypeError):  # fault
            if attempt + 1 < ATTEMPTS:
                time.sleep(0.08 * 2**attempt)  # fault
    return 0


def valued(changes, path):
    def look_up(rows):
        with closing(sqlite3.connect(path)) as db:
            for row in rows:
                yield row.supplier, row.cents, units_on_hand(db, int(row.sku[2:]))

    return changes.rdd.mapPartitions(look_up).toDF("supplier string, cents long, units long")


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job11")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        build_stock(f"{out}/stock.db")
        schema = "sku string, supplier string, cents long"
        changes = spark.read.json(f"{DATA}/price_changes.jsonl", schema)
        value = F.sum(F.col("cents") * F.col("units") / 100).alias("value")
        totals = valued(changes, f"{out}/stock.db").groupBy("supplier").agg(value)
        totals.write.parquet(f"{out}/suppliers")
    spark.stop()


if __name__ == "__main__":
    main()
