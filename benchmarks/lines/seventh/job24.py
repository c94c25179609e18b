"""Find each campaign's closest rival in every country, by the products they sell."""

import os
import tempfile

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from scipy import sparse

DATA = os.environ["DATA"]
CAMPAIGNS = 300
PRODUCTS = 20_000
SCHEMA = "country string, campaign long, rival long, overlap double"


def sales_matrix(purchases):
    matrix = sparse.csr_matrix((CAMPAIGNS, PRODUCTS))
    for campaign, product in zip(purchases["campaign"], purchases["product_id"], strict=True):
        matrix[campaign, product] += 1  # fault
    return matrix


def closest_rivals(purchases):
    matrix = sales_matrix(purchases)
    shared = (matrix @ matrix.T).toarray()
    norms = np.sqrt(shared.diagonal()).clip(min=1)
    cosine = shared / np.outer(norms, norms)
    np.fill_diagonal(cosine, 0)
    return pd.DataFrame(
        {
            "country": purchases["country"].iloc[0],
            "campaign": np.arange(CAMPAIGNS),
            "rival": cosine.argmax(axis=1),
            "overlap": cosine.max(axis=1),
        }
    )


def rivalry(events):
    purchases = events.where("kind = 'buy'").select("country", "campaign", "product_id")
    rivals = purchases.groupBy("country").applyInPandas(closest_rivals, SCHEMA)
    return rivals.withColumn("overlap", F.round("overlap", 4))


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job24")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        rivalry(spark.read.parquet(f"{DATA}/events")).write.parquet(f"{out}/rivals")
    spark.stop()


if __name__ == "__main__":
    main()
