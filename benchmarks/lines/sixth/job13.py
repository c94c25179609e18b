"""Pack each store's yearly statement into one archive and list the checksums for head office."""

import hashlib
import io
import json
import os
import tarfile
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def statements(orders):
    paid = orders.where("status = 'paid'")
    daily = paid.groupBy("store_id", F.to_date("ts").alias("day")).agg(
        F.count("*").alias("orders"),
        F.round(F.sum(F.expr("quantity * price * (1 - discount)")), 2).alias("takings"),
    )
    lines = F.sort_array(F.collect_list(F.concat_ws(",", "day", "orders", "takings")))
    return daily.groupBy("store_id").agg(
        F.sum("takings").alias("takings"), F.array_join(lines, "\n").alias("text")
    )


def pack(path, stores):
    with tarfile.open(path, "w:gz", compresslevel=1) as archive:
        for store in sorted(stores, key=lambda s: s.store_id):
            body = store.text.encode()
            entry = tarfile.TarInfo(f"store-{store.store_id}.csv")
            entry.size = len(body)
            archive.addfile(entry, io.BytesIO(body))


def manifest(path, stores):
    """Checksums of the files as archived, with the largest stores first."""
    entries = []
    with tarfile.open(path) as archive:
        for store in sorted(stores, key=lambda s: -s.takings):
            name = f"store-{store.store_id}.csv"
            body = archive.extractfile(name).read()  # fault
            entries.append({"file": name, "sha256": hashlib.sha256(body).hexdigest()})
    return entries


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job13")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        stores = statements(spark.read.parquet(f"{DATA}/orders")).collect()
        pack(f"{out}/statements.tar.gz", stores)
        with open(f"{out}/manifest.json", "w") as f:
            json.dump(manifest(f"{out}/statements.tar.gz", stores), f)
    spark.stop()


if __name__ == "__main__":
    main()
