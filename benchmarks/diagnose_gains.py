"""Does the advice of `sparklog diagnose` gain what it says?

    python -m benchmarks.diagnose_gains FOLDER [--repeats N]

Runs each job with its fault and with the advice applied, keeping the logs in FOLDER.
With --repeats 0 it only reads the logs that are there.
"""

import argparse
from pathlib import Path
from statistics import median

from benchmarks.logged_runs import ingested, warm_jvm
from benchmarks.planted_faults import run_plant

ADVICE_APPLIED = {
    "skew": "Salt the key",
    "low_parallelism": "Read as 8 partitions",
    "tiny_tasks": "Make 4 partitions",
    "spill": "Set `spark.memory.fraction` to 0.6",
    "recomputation": "`cache()`",
    "growing_iterations": "`localCheckpoint()`",
    "small_files": "Compact into 2 files",
    "exploding_join": "Deduplicate one side",
    "python_udf": "Use built-in functions",
}


def report(con):
    def values(query, *parameters):
        return [value for (value,) in con.execute(query, parameters).fetchall()]

    errors = []
    print("| Rule | Advice applied | Before | After | Predicted gain | Actual gain | Error |")
    print("|---|---|---|---|---|---|---|")
    for rule, advice in ADVICE_APPLIED.items():
        before, after = (
            median(values("SELECT duration_ms FROM runs WHERE app_name = ?", name))
            for name in (rule, f"{rule}_healthy")
        )
        gains = values(
            "SELECT coalesce(sum(recoverable_ms) FILTER (rule = app_name), 0) "
            "FROM runs LEFT JOIN findings USING (run_id) WHERE app_name = ? GROUP BY run_id",
            rule,
        )
        errors.append(median(gains) / (before - after) - 1)
        times = (f"{ms / 1000:.1f} s" for ms in (before, after, median(gains), before - after))
        print(f"| `{rule}` | {advice} | {' | '.join(times)} | {errors[-1]:+.0%} |")
    print(f"\nMedian error {median(map(abs, errors)):.0%}, largest {max(map(abs, errors)):.0%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.repeats:
        with warm_jvm() as scratch:
            for rule in [*ADVICE_APPLIED] * arguments.repeats:
                for faulty in (True, False):
                    run_plant(rule, faulty, arguments.folder, scratch)
    with ingested([arguments.folder]) as con:
        report(con)
