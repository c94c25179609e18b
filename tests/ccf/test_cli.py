import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ccf.engines import ENGINES
from tests.ccf import oracle
from tests.ccf.graphs import WORKED_EXAMPLE, read_labels, write_edges
from tests.helpers import rows, stored

WITHOUT_PYSPARK = "import sys; sys.modules['pyspark'] = None; from ccf.cli import main; main()"


@pytest.fixture
def ccf(tmp_path):
    write_edges(tmp_path / "graph.txt", WORKED_EXAMPLE)

    def call(*arguments, program=("-m", "ccf"), **environment):
        command = [sys.executable, *program, *arguments]
        env = os.environ | environment
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert "Traceback" not in done.stderr
        return done

    return call


@pytest.mark.spark
def test_the_worked_example(ccf, tmp_path):
    done = ccf("run", "graph.txt", "--no-contract", "--cores", "2", "--json", "-o", "out.tsv")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (result["nodes"], result["components"], result["largest"]) == (8, 2, 5)
    assert result["new_pairs"] == [4, 9, 4, 0]
    assert "Contraction" not in done.stderr
    assert "Iteration 2: 9 new pairs" in done.stderr
    assert Path(result["event_log"]).parent == tmp_path.resolve() / "spark-events"
    assert Path(result["event_log"]).exists()
    assert read_labels(tmp_path / "out.tsv") == oracle.components(WORKED_EXAMPLE)


@pytest.mark.spark
def test_contraction_is_said_and_has_its_own_step(ccf, tmp_path):
    done = ccf("run", "graph.txt", "--json")
    assert "--no-contract runs CCF as published" in done.stderr
    with stored(tmp_path, json.loads(done.stdout)["event_log"]) as con:
        query = "SELECT DISTINCT phase FROM step_timings WHERE step = 'contract' AND wall_ms > 0"
        assert sorted(rows(con, query)) == [("dedup",), ("load",)]


@pytest.mark.spark
def test_sparks_own_failure_is_one_line(ccf):
    done = ccf("run", "graph.txt", "--conf", "spark.io.compression.codec=nonsense")
    assert done.returncode == 1
    assert "nonsense" in done.stderr.splitlines()[-1]
    assert "\tat " not in done.stderr


@pytest.mark.spark
@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["gone\x1b[31m.txt"], 1, r"gone\x1b[31m.txt: no such file"),
        (["graph.txt", "--engine", "warp"], 2, "no engine 'warp'"),
        (["graph.txt", "--reducer", "zip"], 2, "fast has no --reducer"),
        (["graph.txt", "--engine", "rdd", "--reducer", "udf"], 2, "min|sorted|zip"),
        (["graph.txt", "--conf", "oops"], 2, "KEY=VALUE"),
        (["graph.txt", "--cores", "1", "--master", "local"], 2, "one of them"),
        (["graph.txt", "--master", "nonsense"], 2, "spark://HOST:PORT"),
        (["graph.txt", "--encoding", "klingon"], 2, "not an encoding"),
        (["graph.txt", "-o", "./graph.txt"], 2, "would overwrite"),
        (["graph.txt", "--event-log-dir", "graph.txt"], 1, "Cannot keep event logs"),
    ],
)
def test_mistakes_are_named(ccf, arguments, code, cause):
    done = ccf("run", *arguments)
    assert (done.returncode, done.stdout) == (code, "")
    assert cause in done.stderr


def test_without_pyspark_only_run_fails_and_says_what_to_install(ccf, tmp_path):
    program = ("-c", WITHOUT_PYSPARK)
    assert "--engine" in ccf("run", "--help", program=program).stdout
    listed = ccf("engines", program=program).stdout
    assert [line.split()[0] for line in listed.splitlines()] == list(ENGINES)
    assert ccf("generate", "2K", program=program).returncode == 0
    assert (tmp_path / "graph_2K.txt").stat().st_size == 2048
    done = ccf("run", "graph.txt", program=program)
    assert done.returncode == 1
    assert "[spark]" in done.stderr


def test_without_java_it_says_what_to_install(ccf):
    done = ccf("run", "graph.txt", PATH="", JAVA_HOME="")
    assert done.returncode == 1
    assert "Java 17" in done.stderr
