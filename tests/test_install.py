"""The package works outside the checkout, with and without Spark."""

import importlib.util
import json
import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.helpers import FIXTURES, ROOT

# One test needs Spark. The others share its process, so that the package is installed only once.
pytestmark = [pytest.mark.install, pytest.mark.timeout(900), pytest.mark.xdist_group("spark")]


def run(*command, cwd, **options):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The bin folder of a new environment that has the wheel, and no extra."""
    folder = tmp_path_factory.mktemp("install")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
    venv.create(folder / "venv", with_pip=True)
    # Most modules of the dependencies are never imported, so compiling them all wastes time.
    run(folder / "venv/bin/pip", "install", "--no-compile", *folder.glob("*.whl"), cwd=folder)
    return folder / "venv/bin"


def test_the_demo_runs_with_no_pyspark_and_no_java(installed, tmp_path):
    tools = tmp_path / "tools"
    tools.mkdir()
    for name in ("dirname", "mkdir"):
        (tools / name).symlink_to(run("which", name, cwd=tmp_path).strip())
    bare = {"PATH": f"{installed}:{tools}", "HOME": str(tmp_path)}
    output = run("/bin/sh", ROOT / "examples/demo.sh", "--without-java", cwd=tmp_path, env=bare)
    assert "install Java" in output and "it_groupby" in output
    assert "it_groupby" in (tmp_path / "demo/run.html").read_text()

    refused = subprocess.run(
        [installed / "ccf", "run", "graph.txt"], env=bare, capture_output=True, text=True
    )
    assert refused.returncode == 1 and "[spark]" in refused.stderr


@pytest.mark.spark
def test_the_installed_ccf_runs_once_pyspark_is_there(installed, tmp_path):
    for name in ("pyspark", "py4j", "pyarrow"):
        (tmp_path / name).symlink_to(Path(importlib.util.find_spec(name).origin).parent)
    (tmp_path / "graph.txt").write_text("1 2\n2 3\n7 8\n")
    with_spark = os.environ | {"PYTHONPATH": str(tmp_path), "SPARK_LOCAL_IP": "127.0.0.1"}
    with_spark.pop("PYSPARK_PYTHON", None)
    result = json.loads(
        run(installed / "ccf", "run", "graph.txt", "--json", cwd=tmp_path, env=with_spark)
    )
    assert (result["components"], result["largest"]) == (2, 3)
    assert "it_reduce" in run(installed / "sparklog", "phases", result["event_log"], cwd=tmp_path)


def test_installing_from_git(installed, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run(
        installed / "pip",
        "install",
        "--force-reinstall",
        "--no-deps",
        f"git+{ROOT.as_uri()}",
        cwd=tmp_path,
    )
    assert "Wrote" in run(
        installed / "sparklog", "dashboard", FIXTURES / "queries.zstd", cwd=tmp_path
    )
    assert run(installed / "ccf", "engines", cwd=tmp_path).startswith("fast")
