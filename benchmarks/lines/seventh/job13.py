"""Set each product's safety stock by simulating demand over the supplier lead time."""

import os
import tempfile

import numpy as np
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
PATHS = 2500
LEAD_DAYS = 21
SCHEMA = "product_id long, cost double, safety_stock double"


def demand_rates(orders):
    paid = orders.where("status = 'paid'")
    return paid.groupBy("product_id").agg((F.sum("quantity") / 366).alias("rate"))


def peak_shortfall(product_id, rate):
    rng = np.random.default_rng(product_id)
    demand = rng.poisson(rate, (PATHS, LEAD_DAYS))
    shortfall = (demand - rate).cumsum(axis=1).max(axis=1)
    return max(float(np.quantile(shortfall, 0.98)), 0.0)


def simulate(batches):
    for batch in batches:
        pairs = zip(batch["product_id"], batch["rate"], strict=True)
        levels = [peak_shortfall(product_id, rate) for product_id, rate in pairs]
        yield batch[["product_id", "cost"]].assign(safety_stock=np.ceil(levels))


def stock_plan(products, rates):
    known = products.select("product_id", "cost").join(F.broadcast(rates), "product_id")
    plan = known.mapInPandas(simulate, SCHEMA)
    return plan.withColumn("capital", F.round(F.col("cost") * F.col("safety_stock"), 2))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job13")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .config("spark.task.cpus", "2")  # fault
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        rates = demand_rates(spark.read.parquet(f"{DATA}/orders"))
        stock_plan(spark.read.parquet(f"{DATA}/products"), rates).write.parquet(f"{out}/plan")
    spark.stop()


if __name__ == "__main__":
    main()
