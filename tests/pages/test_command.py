"""`sparklog dashboard`, as a user runs it."""

import errno
import os
import sys
from pathlib import Path

import pytest

import sparklog
from sparklog.cli import main
from tests.helpers import FIXTURES, run_cli


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("command") / "runs.duckdb"
    sparklog.ingest([FIXTURES / "marks-v1.zstd", FIXTURES / "queries.zstd"], db=path)
    return path


@pytest.fixture
def dashboard(db, tmp_path, monkeypatch, capsys):
    """Runs the command in this process; returns its exit code and what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["sparklog", "dashboard", *arguments, "--db", str(db)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return run


def test_one_step_leads_from_a_log_to_an_open_page(tmp_path):
    browser = tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" > "{tmp_path}/opened"\n')
    browser.chmod(0o755)
    environment = os.environ | {"BROWSER": str(browser), "SPARKLOG_DB": "runs.duckdb"}
    done = run_cli("dashboard", FIXTURES / "queries.zstd", "--open", cwd=tmp_path, env=environment)
    page = tmp_path / "dashboard.html"
    assert (done.returncode, done.stdout) == (0, "Wrote dashboard.html\n")
    assert (tmp_path / "opened").read_text().strip() == page.resolve().as_uri()
    assert "<h1>queries</h1>" in page.read_text("utf-8")


def test_several_trials_are_compared_and_one_trial_is_drawn_alone(dashboard):
    assert dashboard("marked", "-o", "new/all.html")[0] == 0
    assert "took the least time" in Path("new/all.html").read_text("utf-8")
    assert "Only trial 2 (frames)" in dashboard("marked:2", "-o", "-")[1]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["nothing-like-it"], 1, "no such run"),
        (["marked", "--trial", "9"], 1, "no trial 9"),
        (["queries", "--since", "soon"], 2, "not a time"),
        (["marked", "queries", "--since", "1s"], 2, "one run"),
        (["marked:0", "queries"], 2, "outside any trial"),
        (["queries", "--baseline", "x"], 2, "several runs"),
        (["marked", "--baseline", "x"], 2, "nightly; frames"),
        (["queries", "--all"], 2, "--all"),
        (["--all", "-o", "all.html"], 2, "name a folder"),
        (["-o", "."], 2, "folder"),
        (["-o", "-", "--open"], 2, "needs a file"),
    ],
)
def test_a_mistake_gets_one_clear_message_and_no_page(dashboard, arguments, code, words):
    exit_code, printed = dashboard(*arguments)
    assert exit_code == code
    assert words in printed and printed.count("\n") == 1
    assert os.listdir() == []


def test_a_slip_of_the_output_option_cannot_overwrite_a_log(dashboard):
    Path("eventlog.json").write_text("precious")
    assert dashboard("-o", "eventlog.json")[0] == 2
    assert Path("eventlog.json").read_text() == "precious"


def test_a_full_disk_keeps_the_old_page(dashboard, monkeypatch):
    def write_half(path, text, *_, **__):
        path.write_bytes(text[:100].encode())
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("run.html").write_text("old")
    monkeypatch.setattr(Path, "write_text", write_half)
    code, printed = dashboard("queries", "-o", "run.html")
    assert (code, printed) == (1, "error: run.html: cannot be written (No space left on device)\n")
    assert os.listdir() == ["run.html"] and Path("run.html").read_text() == "old"
