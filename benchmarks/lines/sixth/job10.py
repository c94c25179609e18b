"""Train a model that tells from a customer's browsing whether they will buy next week."""

import json
import os
import tempfile

from pyspark.ml.classification import RandomForestClassifier
from pyspark.ml.feature import VectorAssembler
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
CUTOFF = "2024-01-24"
FEATURES = ["clicks", "searches", "carts", "buys", "dwell", "phone"]


def examples(events):
    past = F.col("ts") < F.lit(CUTOFF).cast("timestamp")
    kind = F.col("kind")
    table = events.groupBy("customer_id").agg(
        F.count_if(past).alias("clicks"),
        F.count_if(past & (kind == "search")).alias("searches"),
        F.count_if(past & (kind == "cart")).alias("carts"),
        F.count_if(past & (kind == "buy")).alias("buys"),
        F.sum(F.when(past, F.col("dwell")).otherwise(0.0)).alias("dwell"),
        F.count_if(past & (F.col("device") == "phone")).alias("phone"),
        F.bool_or(~past & (kind == "buy")).cast("double").alias("label"),
    )
    assembler = VectorAssembler(inputCols=FEATURES, outputCol="features")
    return assembler.transform(table).select("customer_id", "features", "label")


def confusion(model, holdout):
    counts = model.transform(holdout).groupBy("label", "prediction").count()
    return [row.asDict() for row in counts.collect()]


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job10")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        table = examples(spark.read.parquet(f"{DATA}/events")).cache()
        held = F.col("customer_id") % 5 == 0
        model = RandomForestClassifier(numTrees=40, maxDepth=7, seed=3).fit(table.where(~held))
        report = {
            "confusion": confusion(model, table.where(held)),
            "importance": dict(zip(FEATURES, model.featureImportances.toArray(), strict=True)),
        }
        model.save(f"{out}/model")
        with open(f"{out}/report.json", "w") as f:
            json.dump(report, f)
    spark.stop()


if __name__ == "__main__":
    main()
