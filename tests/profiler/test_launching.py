"""`sparklog run` as a wrapper: it needs no Spark to pass a command's world through."""

import os
import signal
import subprocess
import sys

import pytest

from tests.helpers import run_cli


def run(code, cwd, *options, **more):
    return run_cli("run", *options, "--", sys.executable, "-c", code, "--db", cwd=cwd, **more)


def test_arguments_input_output_and_the_exit_code_pass_through(tmp_path):
    code = "import sys; print(input(), sys.argv[1:]); print('oh', file=sys.stderr); sys.exit(9)"
    done = run(code, tmp_path, input=b"hello\n")
    assert (done.returncode, done.stdout) == (9, b"hello ['--db']\n")
    assert done.stderr.startswith(b"oh\nThe command wrote no event log")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def test_a_signal_reaches_the_job(tmp_path, number):
    code = f"""import signal, sys, time
signal.signal({int(number)}, lambda *_: sys.exit(42))
print(flush=True)
time.sleep(60)"""
    command = [sys.executable, "-m", "sparklog", "run", sys.executable, "-c", code]
    options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen(command, **options) as wrapper:
        wrapper.stdout.readline()
        wrapper.send_signal(number)
        assert wrapper.wait(30) == 42


def test_a_killed_job_exits_as_it_would_in_a_shell(tmp_path):
    assert run("import os; os.kill(os.getpid(), 9)", tmp_path).returncode == 137


def test_the_jobs_own_sitecustomize_still_runs(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("MINE = 5")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert run("import sitecustomize as it; print(it.MINE)", tmp_path, env=env).stdout == "5\n"


def test_a_pyspark_that_it_cannot_enter_costs_one_warning_and_not_the_job(tmp_path):
    (tmp_path / "pyspark.py").write_text("class SparkContext: answer = 3")
    done = run("import pyspark; print(pyspark.SparkContext.answer)", tmp_path)
    assert (done.returncode, done.stdout) == (0, "3\n")
    assert done.stderr.count("the job goes on without a profile") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["job.py"], "try: python job.py"),
        (["sh job.py"], "without the quotes"),
        (["--event-log-dir", "s3://logs", sys.executable], "takes a local folder"),
    ],
)
def test_wrong_usage_is_explained(tmp_path, arguments, message):
    done = run_cli("run", *arguments, cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr
