"""A job with delays planted on the lines that a comment names. It crashes at its end."""

import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

spark = SparkSession.builder.config("spark.sql.shuffle.partitions", 2).getOrCreate()  # a setting
KNOWN = list(range(30_000))


def fetch(df):
    return df.collect()


def late(number):
    time.sleep(0.05)  # in a UDF
    return number * 2


def is_known(number):
    return number + 29_900 in KNOWN  # in an RDD function


def count_up_to(number):
    if number % 2:
        return spark.range(number).count()  # odd thread
    return len(spark.range(number).collect())  # even thread


numbers = spark.range(0, 80, numPartitions=2)
doubled = numbers.select(F.udf(late, "long", useArrow=False)("id").alias("twice"))
print("sum", fetch(doubled.agg(F.sum("twice")))[0][0])
print("known", spark.sparkContext.parallelize(range(4000), 2).filter(is_known).count())
password = time.sleep(3) or "hunter2"  # on the driver

texts = spark.range(0, 20_000, numPartitions=2).select(F.sha2(F.col("id").cast("string"), 512))
found = texts.toDF("text").select(
    F.length("text").alias("length"),
    F.regexp_extract("text", r".*(\d+)x", 1).alias("found"),  # expression
)
fetch(found.agg(F.max("length"), F.max(F.length("found"))))

with ThreadPoolExecutor(2) as threads:
    print("threads", list(threads.map(count_up_to, [11, 12, 13, 14])))

spark.sparkContext.setLocalProperty("callSite.short", "my own name")
numbers.count()
spark.sparkContext.setLocalProperty("callSite.short", None)

if "--stream" in sys.argv:
    with tempfile.TemporaryDirectory() as folder:
        numbers.write.json(f"{folder}/in")
        stream = spark.readStream.schema("id long").json(f"{folder}/in").writeStream
        stream = stream.foreachBatch(lambda batch, _: time.sleep(1))  # in a stream
        stream.trigger(availableNow=True).start().awaitTermination()
sys.exit(7)
