"""Share the business accounts among field agents so that their workloads are even."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def workloads(orders, customers):
    accounts = customers.where("segment = 'business'").select("customer_id")
    totals = orders.join(accounts, "customer_id").groupBy("customer_id")
    return totals.agg(F.sum("price").alias("load")).orderBy(F.desc("load")).collect()


def allocate(accounts, count):
    agents = [(0.0, agent) for agent in range(count)]
    plan = []
    for customer, load in accounts:
        agents = sorted(agents, key=lambda entry: entry[0])  # fault
        total, agent = agents[0]
        agents[0] = (total + load, agent)  # fault
        plan.append((customer, agent))
    return plan


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job17")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        orders = spark.read.parquet(f"{DATA}/orders")
        customers = spark.read.parquet(f"{DATA}/customers")
        plan = allocate(workloads(orders, customers), 7500)
        spark.createDataFrame(plan, "customer_id long, agent int").write.parquet(f"{out}/plan")
    spark.stop()


if __name__ == "__main__":
    main()
