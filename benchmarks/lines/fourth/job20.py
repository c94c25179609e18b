"""Catch up on the landed order files and keep a running revenue total for each store."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def land(orders, folder):
    orders.repartition(28).write.parquet(folder)


def catch_up(spark, schema, folder, out):
    reader = spark.readStream.schema(schema)
    reader = reader.option("maxFilesPerTrigger", 1)  # fault
    totals = reader.parquet(folder).groupBy("store_id").agg(F.sum("price").alias("revenue"))

    def publish(batch, _):
        batch.write.mode("overwrite").parquet(f"{out}/totals")

    writer = totals.writeStream.outputMode("complete").foreachBatch(publish)
    writer = writer.option("checkpointLocation", f"{out}/state").trigger(availableNow=True)
    writer.start().awaitTermination()


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job20")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders").select("order_id", "store_id", "price")
        land(orders, f"{out}/landing")
        catch_up(spark, orders.schema, f"{out}/landing", out)
    spark.stop()


if __name__ == "__main__":
    main()
