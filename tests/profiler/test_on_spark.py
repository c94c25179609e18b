"""`sparklog run` and `sparklog.profile` on real Spark. The right answers are planted delays."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
import zstandard
from jupyter_client.manager import start_new_kernel

import sparklog
from benchmarks.history_server import history_server
from tests.cluster import DRIVER, settings
from tests.conftest import require
from tests.helpers import events, of_type, one, rows, run_cli, write_log
from tests.marks.test_other_sparks import PYTHON_35
from tests.profiler.lines import JOBS, line_of, ms_on

pytestmark = pytest.mark.spark

PLANTED = JOBS / "planted.py"
LOCAL = ["--master", "local[2]", *settings(DRIVER)]


def environment(python):
    """Starting the shared session can leave variables that point to its own Spark."""
    own = {k: v for k, v in os.environ.items() if not k.startswith(("SPARK_HOME", "PYSPARK"))}
    path = f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}"
    return own | {"PYSPARK_PYTHON": str(python), "SPARK_LOCAL_IP": "127.0.0.1", "PATH": path}


@pytest.fixture(scope="module", params=["4, on a cluster", "3.5, local"])
def planted(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    if request.param.startswith("3.5"):
        require(PYTHON_35.exists(), "The environment with pyspark 3.5 (make spark35)")
        env, command = environment(PYTHON_35), ["spark-submit", *LOCAL, PLANTED, "--stream"]
    else:
        cluster = request.getfixturevalue("cluster")
        own_log = {"spark.eventLog.enabled": "true", "spark.eventLog.dir": folder.as_uri()}
        given = ["--master", cluster.url, *settings(DRIVER | own_log), "pyspark-shell"]
        env = cluster.env | {"PYSPARK_SUBMIT_ARGS": " ".join(given)}
        command = [sys.executable, PLANTED]
    done = run_cli("run", "--", *command, cwd=folder, env=env, timeout=250)
    assert "goes on without" not in done.stderr and "Event log: " in done.stderr, done.stderr
    with sparklog.connect(folder / "sparklog.duckdb") as con:
        yield SimpleNamespace(done=done, con=con, folder=folder, is_local="--stream" in command)


def test_the_job_keeps_its_results_its_exit_code_and_its_own_event_log(planted):
    assert planted.done.returncode == 7
    assert planted.done.stdout.startswith("sum 6320\nknown 100\nthreads [11, 12, 13, 14]\n")
    assert "The costliest lines:" in planted.done.stdout
    assert (planted.folder / "spark-events").exists() == planted.is_local
    assert rows(planted.con, "FROM ingest_warnings") == rows(
        planted.con, "FROM internal.rule_errors"
    )


def test_planted_delays_land_on_their_lines(planted):
    assert ms_on(planted.con, PLANTED, "on the driver") == pytest.approx(3000, rel=0.1)
    # 80 calls of 50 ms in two tasks, which take from 2 s side by side to 4 s one after the other.
    assert 1800 <= ms_on(planted.con, PLANTED, "in a UDF") <= 4800
    sampled = "SELECT sum(ms) FROM internal.samples WHERE kind = 'python' AND stack LIKE ?"
    assert one(planted.con, sampled, "late(%)\ntime.sleep") >= 0.9 * 4000
    searching = f"is_known(planted.py:{line_of(PLANTED, 'in an RDD function')})\noperator.in"
    assert one(planted.con, sampled, searching) > 300
    if planted.is_local:
        assert ms_on(planted.con, PLANTED, "in a stream") == pytest.approx(1000, rel=0.15)
    whole_ms = one(planted.con, "SELECT sum(wall_ms) FROM line_timings")
    assert whole_ms == pytest.approx(one(planted.con, "SELECT duration_ms FROM runs"))


def test_an_expression_has_its_own_line_and_not_that_of_the_action(planted):
    query = "SELECT line FROM internal.judged_lines WHERE doing = 'regexp_extract' GROUP BY line"
    if planted.is_local or rows(planted.con, query):  # a cluster is sampled too seldom to be sure
        assert rows(planted.con, query) == [(line_of(PLANTED, "expression"),)]
    assert one(planted.con, "SELECT sum(samples) FROM internal.samples WHERE kind = 'jvm'") > 0


def test_a_setting_has_its_line(planted):
    query = "SELECT description, line FROM internal.origins WHERE kind = 'setting'"
    expected = "spark.sql.shuffle.partitions", line_of(PLANTED, "a setting")
    assert rows(planted.con, query) == [expected]


def test_each_threads_action_has_its_line_and_the_jobs_own_call_site_stays(planted):
    names = [name for (name,) in rows(planted.con, "SELECT description FROM sql_executions")]
    assert names.count(f"count at planted.py:{line_of(PLANTED, 'odd thread')}") == 2
    assert names.count(f"collect at planted.py:{line_of(PLANTED, 'even thread')}") == 2
    assert "my own name" in names
    assert planted.is_local or not any(".java" in name for name in names)


def test_the_log_has_only_the_lines_that_it_names_and_no_secret(planted):
    [log] = (it for it in planted.folder.rglob("*") if it.name.startswith(("events_", "local-")))
    text = log.read_bytes()
    if log.suffix == ".zstd":
        text = zstandard.ZstdDecompressor().stream_reader(text, read_across_frames=True).read()
    assert b"# in a UDF" in text and b"hunter2" not in text and b"import tempfile" not in text


def test_a_java_job_needs_no_jdk(tmp_path):
    import pyspark

    jars = os.pathsep.join(map(str, (Path(pyspark.__file__).parent / "jars").glob("*.jar")))
    compiler = ["java", "-cp", jars, "org.codehaus.commons.compiler.samples.CompilerDemo"]
    job = JOBS / "Planted.java"
    subprocess.run([*compiler, "-classpath", jars, "-g", "-d", tmp_path, job], check=True)
    with zipfile.ZipFile(tmp_path / "job.jar", "w") as jar:
        for file in tmp_path.glob("*.class"):
            jar.write(file, file.name)
    command = ["spark-submit", *LOCAL, "--class", "Planted", "job.jar"]
    done = run_cli("run", *command, cwd=tmp_path, env=environment(sys.executable))
    assert done.returncode == 0 and done.stdout.startswith("4\n"), done.stderr
    with sparklog.connect(tmp_path / "sparklog.duckdb") as con:
        assert ms_on(con, job, "on the driver") == pytest.approx(3000, rel=0.15)
        assert ms_on(con, job, "in a task") == pytest.approx(3000, rel=0.15)


def test_a_notebook_profiles_its_cells_and_sees_them_at_once(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    env = environment(sys.executable) | {"PYSPARK_SUBMIT_ARGS": " ".join([*LOCAL, "pyspark-shell"])}
    cells = [
        "import sparklog, time, pyspark\nsparklog.profile(source=False)",
        "context = pyspark.SparkContext()\nsparklog.profile(context, source=False)",
        "def late(it):\n    time.sleep(1)\ncontext.parallelize([1, 2], 2).foreach(late)",
        "lines = sparklog.load(context).lines()\nassert lines.code.isna().all()",
        "ms = lines.query('file == \"In[3]\" and line == 2').wall_ms.sum()\nassert ms > 850, lines",
        "context.stop()",
    ]
    manager, kernel = start_new_kernel(cwd=tmp_path, env=env)
    try:
        for cell in cells:
            reply = kernel.execute_interactive(cell, timeout=120)
            assert reply["content"]["status"] == "ok", reply["content"]
    finally:
        kernel.stop_channels()
        manager.shutdown_kernel()


def test_the_history_server_opens_a_log_with_a_profile(tmp_path):
    log = events("profiles/dear_work")
    app_id = of_type(log, "ApplicationStart")[0]["App ID"]
    write_log(tmp_path / app_id, log)
    with history_server(tmp_path, memory="1g") as server:
        assert len(server.get(f"applications/{app_id}/jobs")) == len(of_type(log, "JobStart"))


def test_a_crash_in_the_drivers_own_code_is_the_first_finding(tmp_path):
    (tmp_path / "job.py").write_text(
        "from pyspark.sql import SparkSession\n"
        "SparkSession.builder.getOrCreate().range(3).count()\n"
        "{}['a value of the job']\n"
    )
    command = ["spark-submit", *LOCAL, "job.py"]
    done = run_cli("run", *command, cwd=tmp_path, env=environment(sys.executable))
    assert done.returncode == 1 and "raised KeyError at job.py:3" in done.stdout, done.stderr
    assert run_cli("diagnose", "--fail-on", "root_cause", cwd=tmp_path).returncode == 3
