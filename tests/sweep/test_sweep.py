"""One real sweep, which is interrupted and then resumed."""

import csv
import signal
import subprocess
import sys
from collections import Counter
from types import SimpleNamespace

import networkx
import pytest

import sparklog

pytestmark = pytest.mark.spark

PLAN = """
repeats = 2

[graphs]
islands = { path = "islands.txt" }

[options]
contract = false
partitions = 1

[matrix]
max_iterations = [1, 50]  # too few, and enough
cores = [1, 2]
"""
EDGES = [(1, 2), (2, 3), (3, 4), (7, 8), (9, 9)]


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "plan.toml").write_text(PLAN)
    (folder / "islands.txt").write_text("".join(f"{a} {b}\n" for a, b in EDGES))
    command = [sys.executable, "-m", "ccf", "sweep", "plan.toml", "-o", "out"]
    options = {"cwd": folder, "text": True, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, **options) as first:
        progress = ""
        for line in first.stderr:
            progress += line
            if line.startswith("[4/8]"):
                first.send_signal(signal.SIGINT)
    second = subprocess.run(command, **options)
    with sparklog.connect(folder / "out" / "sparklog.duckdb") as con:
        yield SimpleNamespace(
            out=folder / "out",
            progress=progress,
            second=second,
            con=con,
            labels=[labels for (labels,) in con.sql("SELECT labels FROM trials").fetchall()],
        )


def test_it_shows_progress_and_stops_in_good_order(sweep):
    assert " left)" in sweep.progress
    assert "Run the same command to resume" in sweep.progress
    assert "Traceback" not in sweep.progress + sweep.second.stderr
    assert sweep.progress.count("Starting Spark") == 1  # for two sessions
    assert sweep.con.sql("SELECT bool_and(complete) FROM runs").fetchall() == [(True,)]


def test_resuming_runs_each_cell_once(sweep):
    assert "2 of 8 cells are done already" in sweep.second.stderr
    done = Counter((it["cores"], it["repeat"]) for it in sweep.labels if it["status"] == "ok")
    assert done == {(cores, repeat): 1 for cores in "12" for repeat in "12"}


def test_trials_hold_the_graph_its_sizes_and_the_answer(sweep):
    components = list(networkx.connected_components(networkx.Graph(EDGES)))
    expected = {"graph": "islands", "graph_bytes": 4 * len(EDGES), "edges": len(EDGES)}
    expected |= {"engine": "fast", "components": len(components), "max_iterations": 50}
    expected |= {"nodes": sum(map(len, components)), "largest": max(map(len, components))}
    good = [labels for labels in sweep.labels if labels["status"] == "ok"]
    for labels in good:
        assert {key: labels[key] for key in expected} == {k: str(v) for k, v in expected.items()}
    assert len({labels["_checksum"] for labels in good}) == 1


def test_each_session_has_the_cores_of_its_trials_and_warms_up_outside_them(sweep):
    masters = sweep.con.sql(
        "SELECT DISTINCT labels['cores'], value FROM trials JOIN environment USING (run_id) "
        "WHERE key = 'spark.master' ORDER BY 1"
    )
    assert masters.fetchall() == [("1", "local[1]"), ("2", "local[2]")]
    cold = sweep.con.sql(
        "SELECT run_id FROM trials EXCEPT "
        "SELECT run_id FROM phase_timings WHERE trial = 0 AND phase = 'it_reduce'"
    )
    assert cold.fetchall() == []


def test_failed_cells_are_recorded_and_the_rest_are_drawn(sweep):
    assert sweep.second.returncode == 1
    assert "4 of 8 cells failed" in sweep.second.stderr
    with open(sweep.out / "cells.csv") as file:
        cells = list(csv.DictReader(file))
    outcomes = Counter((cell["max_iterations"], cell["status"]) for cell in cells)
    assert outcomes == {("1", "failed"): 4, ("50", "ok"): 4}
    assert all("iteration 1" in it["error"] for it in sweep.labels if it["status"] == "failed")
    assert "islands" in (sweep.out / "index.html").read_text()
