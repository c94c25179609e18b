"""Work on Delta, Iceberg and Hudi tables. Each scenario yields the applications to run, in order.

An application is a name and its statements or functions. One with no name only prepares.
"""

import json
import tempfile
from pathlib import Path

ROWS = 4_000_000
DELTA, ICEBERG, HUDI = "delta", "iceberg", "hudi"


def orders(first, last, files=4, day="int(id % 8)"):
    """Rows of about 70 bytes, which compress little."""
    return (
        f"SELECT id, {day} AS day, md5(string(id)) AS note, md5(string(-id)) AS memo, "
        f"id % 997 * 0.5D AS price FROM range({first}, {last}, 1, {files})"
    )


def create(kind, name, rows, partitioned=False, properties=""):
    properties = "primaryKey = 'id', preCombineField = 'price'" if kind == HUDI else properties
    return (
        f"CREATE TABLE shop.{name} USING {kind} {'PARTITIONED BY (day)' * partitioned} "
        f"{f'TBLPROPERTIES ({properties})' * bool(properties)} AS "
        f"SELECT id, note, memo, price, day FROM ({rows})"
    )


def merge(name, rows, also=""):
    return (
        f"MERGE INTO shop.{name} t USING (SELECT id, note, memo, price + 1 AS price, day "
        f"FROM ({rows})) s ON t.id = s.id {also} "
        "WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *"
    )


def compact(kind, name, order=None):
    if kind == DELTA:
        return f"OPTIMIZE shop.{name}" + f" ZORDER BY ({order})" * bool(order)
    if kind == HUDI:
        return f"CALL run_clustering(table => 'shop.{name}')"
    how = f"strategy => 'sort', sort_order => '{order}', " * bool(order)
    options = "'rewrite-all', 'true'" + ", 'target-file-size-bytes', '8000000'" * bool(order)
    arguments = f"table => 'shop.{name}', {how}options => map({options})"
    return f"CALL lake.system.rewrite_data_files({arguments})"


def read(name, where="true"):
    return f"SELECT count(*), max(length(note) + length(memo)) FROM shop.{name} WHERE {where}"


def operations(kind):
    def insert(verb, first):
        rows = orders(first, first + 40_000, 2)
        return f"INSERT {verb} shop.orders SELECT id, note, memo, price, day FROM ({rows})"

    def stream(spark):
        rows = spark.readStream.format("rate-micro-batch").option("rowsPerBatch", 100).load()
        rows = rows.selectExpr("value + 900000 id", "'a' note", "'b' memo", "1D price", "1 day")
        writer = rows.writeStream.format(kind).option("checkpointLocation", f"stream-{kind}")
        if kind == HUDI:
            query = writer.start(str(Path("spark-warehouse/shop.db/orders").resolve()))
        else:
            query = writer.toTable("shop.orders")
        while (query.lastProgress or {"batchId": 0})["batchId"] < 2:
            query.awaitTermination(0.1)
        query.stop()

    yield "operations", [
        create(kind, "orders", orders(0, 40_000, 2), partitioned=True),
        insert("OVERWRITE", 0),
        insert("INTO", 40_000),
        merge("orders", orders(79_000, 81_000, 1)),
        "UPDATE shop.orders SET price = 0 WHERE id < 500",
        "DELETE FROM shop.orders WHERE id BETWEEN 1000 AND 1299",
        compact(kind, "orders"),
        read("orders", "day = 3"),
    ]  # fmt: skip
    yield "sink", [stream]
    twice = f"{orders(0, 9, 1)} UNION ALL {orders(0, 9, 1)}"
    yield "duplicate_source", [merge("orders", twice)]
    yield "wrong_columns", ["INSERT INTO shop.orders SELECT 1, 'a', 'b', 'no price', 1"]


def rewrite(kind):
    """A MERGE changes one row in 2,000, and every file holds some of those."""
    few = f"SELECT * FROM ({orders(0, ROWS)}) WHERE id % 2000 = 0"
    cure = {
        DELTA: "delta.enableDeletionVectors = true",
        ICEBERG: "'write.merge.mode' = 'merge-on-read'",
    }
    for variant, rows in {"slow": few, "followed": few, "healthy": orders(0, ROWS // 4)}.items():
        name = f"rewrite_{variant}"
        table = orders(0, ROWS // 4 if variant == "healthy" else ROWS)
        yield None, [create(kind, name, table, properties=cure[kind] * (variant == "followed"))]
        yield f"rewrite.{variant}", [merge(name, rows)]


def whole_target(kind):
    """A MERGE of one day's rows, whose condition does not name the day."""
    day, rows = "int(id / 300000)", 4 * ROWS
    yield None, [create(kind, "days", orders(0, rows, 8, day), partitioned=True)]
    changes = orders(0, 300_000, 2, day)
    for variant, also in {"slow": "", "followed": "AND t.day = 0"}.items():
        yield f"whole_target.{variant}", [merge("days", changes, f"AND t.note = s.note {also}")]


def small_files(kind):
    def write(spark):
        rows = spark.sql(orders(0, 300_000, 2)).select("id", "note", "memo", "price", "day")
        if kind == DELTA:
            rows.write.format(kind).option("maxRecordsPerFile", 200).insertInto("shop.crumbs")
        else:
            rows.repartition(1500).writeTo("shop.crumbs").append()

    reads = [read("crumbs", f"price > {it}") for it in range(3)]
    yield None, [create(kind, "crumbs", orders(0, 0, 1)), write]
    yield "small_files.slow", reads
    yield None, [compact(kind, "crumbs")]
    yield "small_files.followed", reads


def delete_files(kind):
    if kind == ICEBERG:
        modes = "'write.delete.mode' = 'merge-on-read', 'write.delete.granularity' = 'partition'"
        deletes = [f"DELETE FROM shop.worn WHERE id % 14 = {it}" for it in range(12)]
        reads = [read("worn", f"price > {it}") for it in range(4)]
        yield None, [create(kind, "worn", orders(0, ROWS, 200), properties=modes), *deletes]
        yield "delete_files.slow", reads
        yield None, [compact(kind, "worn")]
        yield "delete_files.followed", reads


def no_skipping(kind):
    """Every file holds all prices, so a filter on the price skips none."""

    def small_targets(spark):
        spark.conf.set("spark.databricks.delta.optimize.maxFileSize", 8_000_000)

    reads = [read("mixed", f"price = {it}") for it in range(8)]
    yield None, [create(kind, "mixed", orders(0, ROWS, 32))]
    yield "no_skipping.slow", reads
    yield None, [small_targets, compact(kind, "mixed", "price")]
    yield "no_skipping.followed", reads


def long_log(kind):
    """Thousands of commits with no checkpoint."""

    def add_commits(spark):
        # They are written by hand, because real ones would take a second each.
        for version in range(1, 4000):
            commit = {"txn": {"appId": "loader", "version": version}}
            log = Path("spark-warehouse/shop.db/aged/_delta_log")
            (log / f"{version:020}.json").write_text(json.dumps(commit))

    def checkpoint(spark):
        log = spark._jvm.org.apache.spark.sql.delta.DeltaLog
        log.forTable(spark._jsparkSession, "spark-warehouse/shop.db/aged").checkpoint()

    def forget(spark):
        spark._jvm.org.apache.spark.sql.delta.DeltaLog.clearCache()

    if kind == DELTA:
        yield None, [create(kind, "aged", orders(0, 1000, 1)), add_commits]
        yield "long_log.slow", [forget, read("aged")]
        yield None, [checkpoint]
        yield "long_log.followed", [forget, read("aged")]


def many_manifests(kind):
    """A manifest for each file, as a table has after thousands of small appends."""
    size = "'commit.manifest.target-size-bytes'"
    one_writer = "'write.spark.fanout.enabled' = 'false'"
    rewrite = "CALL lake.system.rewrite_manifests('shop.listed')"
    if kind == ICEBERG:
        rows = orders(0, 150_000, 2, "int(id / 100)")
        reads = [read("listed", f"id = {it}") for it in range(0, 150_000, 6000)]
        yield None, [create(kind, "listed", rows, True, f"{size} = '1', {one_writer}"), rewrite]
        yield "many_manifests.slow", reads
        yield None, [f"ALTER TABLE shop.listed UNSET TBLPROPERTIES ({size})", rewrite]
        yield "many_manifests.followed", reads


def eager_checkpoints(kind):
    """A checkpoint after every commit, of statements and of a stream."""

    def stream(spark):
        rows = spark.readStream.format("rate-micro-batch").option("rowsPerBatch", 100).load()
        rows = rows.selectExpr("value id", "'a' note", "'b' memo", "1D price", "1 day")
        writer = rows.writeStream.format(kind).option(
            "checkpointLocation", tempfile.mkdtemp(dir=".")
        )
        query = writer.start(str(Path("spark-warehouse/shop.db/eager").resolve()))
        while (query.lastProgress or {"batchId": 0})["batchId"] < 11:
            query.awaitTermination(0.1)
        query.stop()

    def every(commits):
        return f"ALTER TABLE shop.eager SET TBLPROPERTIES (delta.checkpointInterval = {commits})"

    if kind == DELTA:
        inserts = [f"INSERT INTO shop.eager VALUES ({it}, 'a', 'b', 1D, 1)" for it in range(12)]
        yield None, [create(kind, "eager", orders(0, 1000, 1)), every(1), *inserts[:4]]
        yield "eager_commits.slow", inserts
        yield "eager_sink.slow", [stream]
        yield None, [every(10)]
        yield "eager_commits.followed", inserts
        yield "eager_sink.followed", [stream]


SCENARIOS = (
    *(operations, rewrite, whole_target, small_files, delete_files, no_skipping),
    *(long_log, many_manifests, eager_checkpoints),
)
