"""Plants a known sleep in each of an application's fused steps, and sees where it is reported.

python -m benchmarks.planted_delay
"""

import tempfile
from pathlib import Path

import sparklog
from tests.fixtures.applications import run
from tests.marks.test_live_marks import DELAY_MS, STEPS, fused


def application(spark, folder):
    fused(spark.sparkContext, None)
    for slow in (None, *STEPS):
        with sparklog.trial(str(slow)), sparklog.phase("fused"):
            fused(spark.sparkContext, slow)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder, "db")
        sparklog.ingest(run(application, folder), db=db)
        with sparklog.connect(db) as con:
            query = "SELECT (name, step), s.wall_ms FROM step_timings s JOIN trials USING (trial)"
            wall_ms = dict(con.execute(query).fetchall())
    for step in STEPS:
        added_ms = wall_ms[step, step] - wall_ms["None", step]
        print(f"{step}: {added_ms:.0f} ms of {DELAY_MS} planted, {added_ms / DELAY_MS:.1%}")
