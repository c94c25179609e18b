"""Options that make the tests' many JVMs start in a third of the time.

`python -m tests.quick_jvm` runs a small job, and keeps the classes that it loaded in an archive.
A JVM that the archive does not fit, such as that of another Spark, passes over it.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ARCHIVE = Path(sys.prefix, "spark-classes.jsa")
# These JVMs live too briefly to repay the optimizing compiler, which would take a core.
BRIEF = "-XX:TieredStopAtLevel=1"
JOB = """
import pandas
from pyspark.sql import SparkSession, Window, functions as F

spark = SparkSession.builder.config("spark.eventLog.enabled", "true")
spark = spark.config("spark.eventLog.dir", ".").config("spark.ui.port", "0").getOrCreate()
spark.createDataFrame(pandas.DataFrame({"id": [1, 2]})).write.csv("text", header=True)
spark.range(9).withColumn("n", F.udf(str)("id")).write.parquet("table")
table = spark.read.parquet("table").cache()
joined = table.join(spark.read.csv("text", header=True), "id").distinct().localCheckpoint()
joined.select("n", F.rank().over(Window.orderBy("id"))).groupBy("n").count().toPandas()
table.rdd.map(tuple).reduceByKey(max).sortByKey().collect()
"""


def options():
    if not ARCHIVE.exists():
        return BRIEF
    return f"{BRIEF} -XX:SharedArchiveFile={ARCHIVE} -Xlog:cds*=off"


def make_archive():
    ARCHIVE.unlink(missing_ok=True)
    with TemporaryDirectory() as folder:
        Path(folder, "job.py").write_text(JOB)
        env = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYSPARK_PYTHON": sys.executable,
            "SPARK_LOCAL_IP": "127.0.0.1",
            "SPARK_SUBMIT_OPTS": f"{BRIEF} -XX:ArchiveClassesAtExit=classes.jsa",
        }
        command = ["spark-submit", "--master", "local[2]", "--conf", "spark.driver.host=127.0.0.1"]
        done = subprocess.run(
            [*command, "job.py"], cwd=folder, env=env, capture_output=True, timeout=300
        )
        if done.returncode == 0 and Path(folder, "classes.jsa").exists():
            shutil.move(Path(folder, "classes.jsa"), ARCHIVE)
        else:
            print("This Java made no archive of Spark's classes, so the tests will take longer.")


if __name__ == "__main__":
    make_archive()
