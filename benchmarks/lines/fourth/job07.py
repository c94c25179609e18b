"""Find the customer accounts that may belong to people who complained."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]


def complainants(optouts, customers):
    emails = optouts.where("reason = 'complaint'").select(F.lower(F.trim("email")).alias("email"))
    region = customers.where("country in ('DE', 'AT', 'CH', 'FR', 'NL', 'BE', 'DK')")
    known = region.join(emails, "email", "left_semi")
    return known.select(F.col("email").alias("case_email"), F.col("name").alias("case_name"))


def candidates(customers, cases):
    same_email = F.col("email") == F.col("case_email")
    same_name = F.col("name") == F.col("case_name")
    matched = customers.join(cases, same_email | same_name)  # fault
    return matched.select("case_email", "customer_id", "segment")


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job07")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        customers = spark.read.parquet(f"{DATA}/customers")
        optouts = spark.read.csv(f"{DATA}/optouts.csv", "email string, reason string", header=True)
        candidates(customers, complainants(optouts, customers)).write.parquet(f"{out}/candidates")
    spark.stop()


if __name__ == "__main__":
    main()
