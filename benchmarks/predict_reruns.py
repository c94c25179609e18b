"""How close does `sparklog predict` come to real runs at other sizes?

    python -m benchmarks.predict_reruns FOLDER [--repeats N]

Runs each job at two sizes, keeping the logs in FOLDER, then predicts each size from the other.
With --repeats 0 it only reads the logs that are there.
"""

import argparse
import hashlib
import random
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.logged_runs import ingested, logged_run, warm_jvm
from benchmarks.planted_faults import drain, hashed, waiting
from sparklog.predict.replay import replay
from sparklog.predict.workload import read_workload


def python_hashing(spark):
    def stretch(number):
        return hashlib.pbkdf2_hmac("sha512", b"%d" % number, b"salt", 100_000)

    spark.sparkContext.range(0, 96, 1, 12).map(stretch).count()


def sql_aggregation(spark):
    rows = hashed(spark.range(0, 2_500_000, 1, 12))
    rows.groupBy(rows.digest.substr(1, 3)).count().collect()


def sql_join(spark):
    left, right = (spark.range(0, 4_000_000, 1, 6).selectExpr("xxhash64(id) AS id") for _ in "lr")
    drain(left.hint("merge").join(right, "id"))


def python_loop(spark):
    def gradient(seed, weight):
        samples = random.Random(seed)
        return sum((weight - 3) * samples.random() ** 2 for _ in range(2_000_000)) / 2e6

    weight, seeds = 0.0, spark.sparkContext.range(0, 4, 1, 4)
    for _ in range(5):
        weight -= seeds.map(lambda seed, weight=weight: gradient(seed, weight)).mean()


def uneven_waits(spark):
    drain(waiting(spark.range(0, 30, 1, 30), "50 + pow(pmod(xxhash64(id), 100), 3) / 900"))


def waits_and_driver(spark):
    for tasks in (16, 5, 12):
        drain(waiting(spark.range(0, tasks, 1, tasks), 250))
        time.sleep(0.4)


def parallel_waits(spark):
    def two_stages(tasks):
        drain(waiting(waiting(spark.range(0, tasks, 1, tasks), 300).repartition(4), 100))

    with ThreadPoolExecutor() as pool:
        list(pool.map(two_stages, (4, 8, 12)))


SETTINGS = {"spark.sql.shuffle.partitions": "8", "spark.sql.adaptive.enabled": "false"}
JOBS = dict.fromkeys((python_hashing, sql_aggregation, sql_join, python_loop), (1, 2))
JOBS |= dict.fromkeys((uneven_waits, waits_and_driver, parallel_waits), (2, 8))


def run_jobs(folder, repeats):
    with warm_jvm() as scratch:
        for job in (sql_aggregation, sql_join):  # until the JIT has compiled what they need
            logged_run("warm-up", job, scratch, "local[2]", SETTINGS)
        for _ in range(repeats):
            for job, sizes in JOBS.items():
                for cores in sizes:
                    logged_run(f"{job.__name__} {cores}", job, folder, f"local[{cores}]", SETTINGS)


def report(con):
    def runs(job, cores):
        query = "SELECT run_id, duration_ms FROM runs WHERE app_name = ?"
        return dict(con.execute(query, [f"{job.__name__} {cores}"]).fetchall())

    errors = []
    print("| Job | Cores | Predicted | Actual (range) | Error |\n|---|---|---|---|---|")
    for job, sizes in JOBS.items():
        for source, target in (sizes, sizes[::-1]):
            predicted = median(replay(read_workload(con, run), target) for run in runs(job, source))
            actual = runs(job, target).values()
            errors.append(predicted / median(actual) - 1)
            print(
                f"| `{job.__name__}` | {source} to {target} | {predicted / 1000:.1f} s "
                f"| {median(actual) / 1000:.1f} s ({min(actual) / 1000:.1f} to "
                f"{max(actual) / 1000:.1f}) | {errors[-1]:+.0%} |"
            )
    print(f"\nMedian error {median(map(abs, errors)):.1%}, largest {max(map(abs, errors)):.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.repeats:
        run_jobs(arguments.folder, arguments.repeats)
    with ingested([arguments.folder]) as con:
        report(con)
