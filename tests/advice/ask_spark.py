"""Asks the installed Spark about every setting and call that advice names. It runs as a script too.

python ask_spark.py < QUESTIONS.json
"""

import json
import sys
import tempfile
from contextlib import redirect_stdout

# Each uses the calls and options of some advice, in the form that the advice gives.
SNIPPETS = """
df.join(F.broadcast(df.select("id")), "id").groupBy("k").agg(F.count("*"), F.count_distinct("t"))
spark.sql("SELECT /*+ BROADCAST(b) */ a.id FROM df a JOIN df b USING (id)")
spark.sql("SELECT /*+ REBALANCE(k) */ * FROM df")
spark.sql("SELECT k, t, count(*) FROM df GROUP BY GROUPING SETS ((k), (t))")
df.select(F.array_contains("a", 1), F.array_max("a"), F.array_min("a"), F.array_remove("a", 1))
df.agg(F.bool_or(df.k > 1), F.first("t"), F.last("t"), F.max("k"), F.max_by("t", "k"))
df.agg(F.min_by("t", "k"), F.approx_count_distinct("t"), F.percentile_approx("k", 0.5))
df.select("k").cache().unpersist().persist(StorageLevel.DISK_ONLY).unpersist()
df.checkpoint().localCheckpoint().coalesce(1).repartition(2).repartition(2, "k").limit(3)
df.select("k").distinct().dropDuplicates(["k"]).sample(0.5).toDF("key").sortWithinPartitions("key")
df.select(F.concat("t", "t"), F.lpad("t", 9, "0"), F.round("k"), F.lower("t"), F.xxhash64("t", "k"))
df.where(df.t.contains("1") | df.t.startswith("1") | df.k.isin(1, 2)).union(df).orderBy("k")
df.select(F.date_trunc("day", "at"), F.hour("at"), F.year("at"), F.when(df.k > 1, 1))
df.select(F.split("t", ","), F.split_part("t", F.lit(","), F.lit(1)))
df.select(F.substring_index("t", ",", 1), F.translate("t", "1", "2"), F.replace("t", F.lit("1")))
df.select(F.json_tuple("t", "x"), F.from_json("t", "x int"), F.regexp_extract("t", "(1)", 1))
df.select(F.levenshtein("t", "t", threshold=2), F.monotonically_increasing_id())
df.select(F.row_number().over(Window.partitionBy("k").orderBy("id")))
df.select(F.sum("k").over(Window.orderBy("id").rowsBetween(Window.unboundedPreceding, 0)))
df.withColumn("x", df.k).withColumns({"y": df.k}).observe(Observation(), F.count("*"))
df.selectExpr("try_cast(t AS int)", "try_divide(k, 0)", "get(a, 5)", "try_element_at(a, 5)")
df.isEmpty()
df.select(F.sort_array("a"), F.explode(F.sequence("k", "id")))
df.select(F.exists("a", lambda it: it > 1), F.arrays_overlap("a", "a"), F.arrays_zip("a", "a"))
df.select(F.slice("a", 1, 1)).where(F.pmod(F.xxhash64("k"), F.lit(100)) < 80)
df.select(F.lag("k").over(Window.orderBy("id")), F.lead("k").over(Window.orderBy("id")))
df.select(F.sum("k").over(Window.orderBy("id").rangeBetween(-5, 0)))
df.select("k").randomSplit([0.8, 0.2])[0]
spark.createDataFrame([(1,)], "n long").count(), spark.sparkContext.broadcast({1: 2}).value
df.select("k").summary("min"), sc.range(4).top(1), sc.range(4).takeOrdered(1)
df.groupBy("id").pivot("k", [0, 1]).count().limit(0).show()
df.select(F.transform("a", lambda it: it + 1), F.filter("a", lambda it: it > 1))
df.select(F.udf(lambda it: it, "long").asNondeterministic()("k"))
df.rdd.zipWithIndex().mapPartitions(iter).count()
sc.parallelize([(1, 1)], numSlices=2).reduceByKey(max, numPartitions=2).count()
sc.parallelize([(1, 1)]).aggregateByKey(0, max, max).count()
sc.range(4, numSlices=2).count(), spark.range(4, numPartitions=2).count()
df.select("k", "at").write.option("maxRecordsPerFile", 9).partitionBy("k").csv(folder + "/csv")
df.select("k", "id").write.option("partitionOverwriteMode", "dynamic").parquet(folder + "/out")
spark.read.schema("at timestamp").csv(folder + "/csv", multiLine=False, timestampFormat=ISO)
sc.textFile(folder + "/csv/*", minPartitions=4).count()
events.withWatermark("timestamp", "1 hour").dropDuplicatesWithinWatermark(["value"]).isStreaming
events.groupBy(F.window("timestamp", "1 hour")).count().isStreaming
events.writeStream.trigger(processingTime="10 seconds")
"""
# Advice says that these need Spark 4, or gives them only for it.
FROM_SPARK_4 = """
df.hint("rebalance", "k")
df.selectExpr("try_mod(k, 0)", "t COLLATE UTF8_LCASE", "from_xml('<r><x>1</x></r>', 'x int')")
"""
# Only the environment with Spark 4 has pandas.
WITH_PANDAS = """
df.select("k").toPandas()
df.select("k").mapInPandas(lambda batches: batches, "k long")
df.select("k").groupBy("k").applyInPandas(lambda rows: rows, "k long")
df.select(F.pandas_udf(lambda it: it + 1, "long")("k"))
"""


def declared(spark, keys):
    """Each setting's default, its first version, and whether a running session can change it."""
    config = spark._jvm.org.apache.spark.internal.config
    entries = getattr(getattr(config, "ConfigEntry$"), "MODULE$")

    def answer(key):
        if entry := entries.findEntry(key):
            default = entry.defaultValueString()
            if default.startswith("<value of "):
                default = entries.findEntry(default[10:-1]).defaultValueString()
            return default, entry.version(), spark.conf.isModifiable(key)
        return None

    spark.conf.get("spark.sql.shuffle.partitions")  # loads the SQL settings
    for name in ("Kryo", "Network", "Python"):  # and these load the others
        getattr(getattr(config, f"{name}$"), "MODULE$").toString()
    return {key: answer(key) for key in keys}


def refused(spark, settings):
    """Those of the (key, value) pairs that Spark's own parser of that setting does not take."""
    jvm, found = spark._jvm.org.apache.spark, []
    entries = getattr(getattr(jvm.internal.config, "ConfigEntry$"), "MODULE$")
    for key, value in settings:
        try:
            if (entry := entries.findEntry(key)) and "Fallback" not in entry.getClass().getName():
                entry.valueConverter().apply(value)
        except ValueError:
            continue  # the JVM took it, and py4j cannot read the decimal that came back
        except Exception as error:
            found.append(f"{key}={value}: {error}"[:300])
    return found


def failed(spark, snippets):
    from pyspark import StorageLevel
    from pyspark.sql import DataFrame, Observation, Window, functions

    columns = "id", "id % 3 k", "string(id) t", "array(1, 2) a", "timestamp_seconds(id) at"
    df, found = spark.range(6).selectExpr(*columns), []
    df.createOrReplaceTempView("df")
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(sys.stderr):
        spark.sparkContext.setCheckpointDir(folder + "/checkpoints")
        names = {"spark": spark, "sc": spark.sparkContext, "df": df, "folder": folder}
        names |= {"ISO": "yyyy-MM-dd'T'HH:mm:ss.SSSXXX"}
        names |= {"F": functions, "events": spark.readStream.format("rate").load()}
        names |= {it.__name__: it for it in (Observation, StorageLevel, Window)}
        for snippet in filter(None, snippets.splitlines()):
            try:
                if isinstance(result := eval(snippet, names), DataFrame):
                    result.collect()
            except Exception as error:
                found.append(f"{snippet}: {error}"[:400])
    return found


def answers(spark, keys, settings):
    is_4 = spark.version >= "4"
    return {
        "declared": declared(spark, keys),
        "refused": refused(spark, settings),
        "failed": failed(spark, SNIPPETS + (FROM_SPARK_4 + WITH_PANDAS) * is_4),
    }


if __name__ == "__main__":
    from pyspark.sql import SparkSession

    options = {"spark.ui.enabled": "false", "spark.sql.shuffle.partitions": "2"}
    session = SparkSession.builder.master("local[1]").config(map=options).getOrCreate()
    print(json.dumps(answers(session, **json.load(sys.stdin))))
