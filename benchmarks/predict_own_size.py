"""How close does `sparklog predict` come to each run's real duration, at the run's own size?

python -m benchmarks.predict_own_size LOGS...
"""

import argparse
from statistics import median

from benchmarks.logged_runs import ingested
from sparklog.predict.replay import replay
from sparklog.predict.workload import read_workload


def report(con):
    whole, scheduled = [], []
    runs = con.sql(
        "SELECT run_id, sum(wall_ms - driver_ms) AS busy_ms FROM runs JOIN phase_timings "
        "USING (run_id) WHERE complete GROUP BY run_id HAVING busy_ms >= 1 ORDER BY run_id"
    )
    for run_id, busy_ms in runs.fetchall():
        workload = read_workload(con, run_id)
        miss_ms = replay(workload, workload.cores) - workload.duration_ms
        whole.append(miss_ms / workload.duration_ms)
        scheduled.append(miss_ms / busy_ms)
        print(
            f"{run_id:64} {workload.cores:3} cores {workload.duration_ms / 1000:9.1f} s"
            f" {whole[-1]:+7.1%} {scheduled[-1]:+7.1%}"
        )
    # Driver time is copied, not predicted, so the second figure is the harder test.
    for name, errors in (("the duration", whole), ("the time with tasks running", scheduled)):
        sizes = sorted(map(abs, errors))
        print(
            f"{len(sizes)} runs, error as a part of {name}: median {median(sizes):.2%}, "
            f"9 in 10 within {sizes[(len(sizes) * 9 - 1) // 10]:.1%}, largest {sizes[-1]:.1%}"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", nargs="+")
    with ingested(parser.parse_args().logs) as con:
        report(con)
