"""What conftest.py promises, tried on a copy of it that has no ../shared beside it."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers import FIXTURES, ROOT


def run_pytest(tmp_path, test, **environment):
    folder = tmp_path / "clone" / "checks"
    folder.mkdir(parents=True)
    shutil.copy(ROOT / "tests" / "conftest.py", folder)
    (folder / "test_it.py").write_text(test)
    inherited = {k: v for k, v in os.environ.items() if k not in ("CI", "XDG_CACHE_HOME")}
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-ra", "--basetemp", tmp_path / "temporary"],
        cwd=folder,
        env=inherited | {"PYTHONPATH": str(ROOT)} | environment,
        capture_output=True,
        text=True,
    ).stdout


@pytest.mark.parametrize(("environment", "outcome"), [({}, "1 skipped"), ({"CI": "1"}, "1 error")])
def test_the_lack_of_shared_data_fails_only_in_ci(tmp_path, environment, outcome):
    report = run_pytest(tmp_path, "def test_it(shared): pass", **environment)
    assert outcome in report and "../shared" in report


def test_a_subprocess_leaves_the_users_cache_alone(tmp_path):
    test = f"""
import os, pathlib
from tests.helpers import run_cli

def test_it(tmp_path):
    assert run_cli("ingest", {str(FIXTURES / "queries.zstd")!r}, cwd=tmp_path).returncode == 0
    assert list(pathlib.Path(os.environ["XDG_CACHE_HOME"], "sparklog").iterdir())
"""
    home = tmp_path / "home"
    assert "1 passed" in run_pytest(tmp_path, test, HOME=str(home))
    assert not (home / ".cache").exists()
