"""Simulate next quarter's daily takings per store and report the range to expect."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
DAYS = 91
SCENARIOS = 12


def history(orders):
    daily = (
        orders.where("status = 'paid'")
        .groupBy("store_id", F.to_date("ts").alias("day"))
        .agg(F.sum(F.expr("quantity * price * (1 - discount)")).alias("takings"))
    )
    level = F.log("takings")
    return daily.groupBy("store_id").agg(F.avg(level).alias("mu"), F.stddev(level).alias("sigma"))


def scenarios(stores):
    rng = np.random.default_rng(11)
    store, scenario, day = np.indices((len(stores), SCENARIOS, DAYS)).reshape(3, -1)
    draws = rng.lognormal(stores["mu"].to_numpy()[store], stores["sigma"].to_numpy()[store])
    ids = stores["store_id"].to_numpy()[store]
    return pd.DataFrame({"store_id": ids, "scenario": scenario, "day": day, "takings": draws})


def outlook(simulated):
    quarters = simulated.groupBy("store_id", "scenario").agg(F.sum("takings").alias("total"))
    return quarters.groupBy("store_id").agg(
        F.min("total").alias("low"), F.avg("total").alias("mid"), F.max("total").alias("high")
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job11")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .config("spark.sql.execution.arrow.pyspark.enabled", "true")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        stores = history(spark.read.parquet(f"{DATA}/orders")).toPandas().sort_values("store_id")
        simulated = spark.createDataFrame(scenarios(stores).to_dict("records"))  # fault
        outlook(simulated).write.parquet(f"{out}/outlook")
    spark.stop()


if __name__ == "__main__":
    main()
