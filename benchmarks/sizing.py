"""Holds `sparklog size` against the least heap that works, on a standalone cluster.

python -m benchmarks.sizing DATA [JOB ...]  # DATA is from benchmarks/lines/make_data.py

Each job first runs with far too much, and with the samples that `sparklog run` turns on. The least
heap is the smallest of HEAPS at which it neither fails nor slows by a fifth, found by bisection;
--no-bisection leaves that out. Each executor is held to a core of its own, as in a container.
Otherwise one executor's compiler and collector would use the core that the other gave up.
"""

import math
import shutil
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from pyspark.sql import Window
from pyspark.sql import functions as F

from benchmarks.logged_runs import ingested, logged_run
from sparklog.profiler.sampling import MEMORY_SAMPLES

BISECTS = "--no-bisection" not in sys.argv
GENEROUS = 6144
HEAPS = [480, 640, 896, 1280, 1792, 2560, 3584, GENEROUS]  # in MiB; Spark refuses under 450


def discard(rows):
    rows.write.format("noop").mode("overwrite").save()


def totals(table, _):
    table("events").groupBy("country", "kind").agg(F.avg("dwell"), F.max("url")).collect()


def sort(table, _):
    discard(table("events").orderBy("url"))


def distinct(table, _):
    table("events").select("url").distinct().count()


def merge_join(table, _):
    orders = table("orders").withColumnRenamed("order_id", "event_id").select("event_id", "price")
    discard(table("events").join(orders.hint("merge"), "event_id"))


def broadcast_join(table, _):
    reviews = table("reviews").selectExpr("review_id AS customer_id", "body")
    discard(table("orders").join(F.broadcast(reviews), "customer_id"))


def cache(table, _):
    events = table("events").select("url", "agent", "kind").cache()
    for kind in ("view", "cart", "buy"):
        events.where(F.col("kind") == kind).agg(F.max("url")).collect()


def python_udf(table, _):
    discard(table("reviews").select(F.udf(lambda it: len(set(it.split())))("body")))


def partitioned_write(table, folder):
    table("orders").write.partitionBy("currency").parquet(f"{folder}/orders")


def window(table, _):
    in_order = Window.partitionBy("customer_id").orderBy("ts")
    discard(table("events").select("agent", F.sum("dwell").over(in_order)))


def hash_join(table, _):
    urls = table("events").selectExpr("event_id AS order_id", "url").hint("shuffle_hash")
    discard(table("orders").join(urls, "order_id"))


def collected_lists(table, _):
    discard(table("events").groupBy("country").agg(F.collect_list("url")))


def pandas_groups(table, _):
    groups = table("orders").select("store_id", "price").groupBy("store_id")
    discard(
        groups.applyInPandas(lambda rows: rows.nlargest(3, "price"), "store_id long, price double")
    )


JOBS = [totals, sort, distinct, merge_join, broadcast_join, cache, python_udf, partitioned_write]
KEPT_ASIDE = [window, hash_join, collected_lists, pandas_groups]


def pinning_java(folder):
    """A JAVA_HOME whose java runs on the core that has its executor's number."""
    (folder / "bin").mkdir()
    (folder / "bin/java").write_text(
        "#!/bin/sh\n"
        """id=$(echo "$@" | sed 's/.*--executor-id \\([0-9]*\\).*/\\1/')\n"""
        f'exec taskset -c $((id % 2)) {shutil.which("java")} "$@"\n'
    )
    (folder / "bin/java").chmod(0o755)
    return str(folder)


def attempt(job, data, heap, executors=2):
    """The job's own seconds, or None if it failed; and what its log says."""
    seconds = []

    def timed(spark):
        while spark._jsc.sc().getExecutorIds().size() < executors:
            time.sleep(0.05)
        started = time.perf_counter()
        try:
            job(lambda name: spark.read.parquet(f"{data}/{name}"), folder)
            seconds.append(time.perf_counter() - started)
        except Exception as error:
            print(f"    {heap}m: {str(error).splitlines()[0][:80]}", flush=True)

    settings = {"spark.executor.memory": f"{heap}m", "spark.task.maxFailures": "1"}
    settings |= {"spark.sql.shuffle.partitions": "4", "spark.sql.adaptive.enabled": "false"}
    with tempfile.TemporaryDirectory() as folder:
        settings["spark.executorEnv.JAVA_HOME"] = pinning_java(Path(folder))
        master = f"local-cluster[{executors},1,{GENEROUS}]"
        log = logged_run(job.__name__, timed, Path(folder), master, settings | MEMORY_SAMPLES)
        if heap != GENEROUS and executors == 2:
            return next(iter(seconds), None), None
        with ingested([log]) as con:
            query = "SELECT heap_bytes >> 20, present_ms FROM sizes_for(deadline_ms := 1)"
            sized = con.execute(query).fetchall()
            query = "SELECT predicted_ms, needed_heap_bytes >> 20 FROM internal.run_sizes"
            query += " WHERE executors = 1"
            return next(iter(seconds), None), (*sized, *con.execute(query).fetchall())


def least_heap(job, data, usual_s):
    low, high, first = 0, len(HEAPS) - 1, True
    while low < high:
        middle, first = low if first else min((low + high) // 2, low + 1), False  # most need little
        seconds, _ = attempt(job, data, HEAPS[middle])
        low, high = (low, middle) if seconds and seconds < 1.2 * usual_s else (middle + 1, high)
    return HEAPS[low]


def measure(job, data):
    usual_s, ((advised, _), (predicted_ms, alone)) = attempt(job, data, GENEROUS)
    least = least_heap(job, data, usual_s) if BISECTS else math.nan
    # It then runs on the smaller cluster that was predicted, with the heap advised for that.
    seconds, after = attempt(job, data, heap := max(alone or 0, advised), executors=1)
    error = abs(predicted_ms / after[0][1] - 1) if seconds else None
    print(
        f"{job.__name__}: least {least}m, advised {advised}m ({advised / least:.1f} times);",
        end=" ",
    )
    print(
        f"on one executor with {heap}m, " + (f"time off by {error:.0%}" if seconds else "FAILED"),
        flush=True,
    )
    return advised / least, error


if __name__ == "__main__":
    chosen = [it for it in sys.argv[2:] if not it.startswith("-")]
    attempt(totals, sys.argv[1], HEAPS[2])  # warms the driver up
    for title, jobs in (("Jobs", JOBS), ("Kept aside", KEPT_ASIDE)):
        found = [
            measure(it, sys.argv[1]) for it in jobs if it.__name__ in (chosen or [it.__name__])
        ]
        if errors := [error for _, error in found if error is not None]:
            print(
                f"{title}: {len(found) - len(errors)} of {len(found)} failed, "
                f"{sum(ratio <= 2 for ratio, _ in found)} within twice the least heap, "
                f"median error of time {median(errors):.0%}"
            )
