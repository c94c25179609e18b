"""Build the customer summary that the support console shows beside a ticket."""

import os
import tempfile

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

DATA = os.environ["DATA"]
FACTS = {
    "orders": {
        "first_order": "min(ts)",
        "last_order": "max(ts)",
        "units": "sum(quantity)",
        "dearest_item": "max(price)",
        "best_discount": "max(discount)",
    },
    "events": {
        "first_seen": "min(ts)",
        "last_seen": "max(ts)",
        "longest_visit": "max(dwell)",
        "last_purchase": "max(if(kind = 'buy', ts, null))",
        "last_cart": "max(if(kind = 'cart', ts, null))",
        "last_on_phone": "max(if(device = 'phone', ts, null))",
    },
}


def summary(spark):
    columns = [
        f"(select {fact} from {table} t where t.customer_id = c.customer_id) as {name}"  # fault
        for table, facts in FACTS.items()
        for name, fact in facts.items()
    ]
    return spark.sql(f"select c.customer_id, c.segment, {', '.join(columns)} from customers c")


def with_flags(rows):
    left_cart = F.col("last_cart") > F.coalesce("last_purchase", "first_seen")
    return rows.withColumns(
        {"open_cart": left_cart, "tenure_days": F.datediff("last_order", "first_order")}
    )


def main():
    spark = (
        SparkSession.builder.master("local[2]")
        .appName("job09")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.sql.shuffle.partitions", "4")
        .getOrCreate()
    )
    with tempfile.TemporaryDirectory() as out:
        for table in ("customers", "orders", "events"):
            spark.read.parquet(f"{DATA}/{table}").createOrReplaceTempView(table)
        with_flags(summary(spark)).write.parquet(f"{out}/summary")
    spark.stop()


if __name__ == "__main__":
    main()
