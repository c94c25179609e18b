"""Watching a folder, and removing runs."""

import signal
import subprocess
import sys
import time

import pytest

import sparklog
from sparklog.api.warnings import unused_input
from sparklog.ingestion.pipeline import destination
from sparklog.ingestion.watching import watch
from sparklog.lake.layout import Lake
from sparklog.store.catalog import run_tables
from sparklog.store.removal import remove_runs
from tests.helpers import FIXTURES, contents, events, one, rows, run_cli, stored, write_log


def test_watching_takes_new_and_growing_logs_and_lets_others_read(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARKLOG_WAIT", "0")
    logs, db, log = tmp_path / "logs", tmp_path / "db", events("queries")
    logs.mkdir()
    looks = watch(destination(db, None, None, None), [str(logs)], 0)

    def look():
        result = next(looks)
        return [run.outcome for run in result.runs], len(result.failures)

    assert look() == ([], 0)
    write_log(logs / "app.inprogress", log[:30])
    write_log(logs / "bad.zip", b"PK\x03\x04")
    assert look() == (["added"], 1)
    assert look() == ([], 0)
    write_log(logs / "app.inprogress", log).rename(logs / "app")
    with sparklog.connect(db) as con:
        run_id = one(con, "SELECT run_id FROM runs WHERE NOT complete")
        assert look() == ([], 1)  # kept out by this connection
    assert look()[0] == ["replaced"]
    remove_runs(str(db), [run_id])
    assert look() == ([], 0)


def test_the_watch_command_reports_as_it_goes_and_stops_cleanly(tmp_path):
    (tmp_path / "logs").mkdir()
    command = [sys.executable, "-m", "sparklog", "ingest", "logs", "--watch", "--interval", "0.1"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as watcher:
        write_log(tmp_path / "new", events("streaming")).rename(tmp_path / "logs" / "app")
        assert " added local-" in watcher.stdout.readline()
        assert "stream letters" in run_cli("phases", cwd=tmp_path).stdout
        watcher.send_signal(signal.SIGTERM)
        assert watcher.wait(30) == 0


def test_watching_says_once_what_it_does_not_use(tmp_path):
    logs, log = tmp_path / "logs", events("queries")
    logs.mkdir()
    sparklog.ingest(write_log(tmp_path / "whole", log), db=tmp_path / "db")
    write_log(logs / "cut", log[:30])
    (logs / "notes.txt").write_text("no log\n")
    looks = watch(destination(tmp_path / "db", None, None, None), [str(logs)], 0)
    older, skipped = unused_input(next(looks))
    assert "cut: the stored log" in older and "notes.txt" in skipped
    assert unused_input(next(looks)) == []


def test_removing_by_name_or_age_leaves_no_row_of_a_run_and_all_of_the_others(tmp_path):
    recent = events("streaming")
    recent[-1]["Timestamp"] = int(time.time() + 60) * 1000
    logs = [
        write_log(tmp_path / "recent", recent),
        FIXTURES / "queries.zstd",
        FIXTURES / "marks-v1.zstd",
    ]
    sparklog.ingest(logs, db=tmp_path / "sparklog.duckdb")

    assert run_cli("remove", cwd=tmp_path).returncode == 2
    assert run_cli("remove", "queries", "nonesuch", cwd=tmp_path).returncode == 1
    assert run_cli("remove", "--older-than", "99999d", cwd=tmp_path).stdout == "Removed 0 runs.\n"
    assert (
        len(run_cli("remove", "--older-than", "1s", "--dry-run", cwd=tmp_path).stdout.split()) == 2
    )
    assert run_cli("remove", logs[1], cwd=tmp_path).returncode == 0
    assert run_cli("remove", "--older-than", "1s", cwd=tmp_path).returncode == 0
    with sparklog.connect(tmp_path / "sparklog.duckdb") as con, stored(tmp_path, recent) as alone:
        assert contents(con) == contents(alone)
        for table in run_tables():
            assert rows(con, f"FROM {table.name} AS t ANTI JOIN runs USING (run_id)") == []


@pytest.mark.parametrize("failing", ["cat_file", "put_file"])
def test_watching_outlasts_an_object_store_that_fails_for_a_while(
    failing, bucket, tmp_path, monkeypatch
):
    def reset(*arguments, **options):
        raise ConnectionResetError("reset by the server")

    lake = "s3://history/lake"
    bucket.pipe("history/lake/_sparklog.json", b'{"format_version": 1}')
    looks = watch(destination(lake, None, None, None), [str(FIXTURES / "faults.zstd")], 0)
    with monkeypatch.context() as outage:
        outage.setattr(Lake(lake).store, failing, reset)
        [failure] = next(looks).failures
        assert lake in str(failure) and "reset by the server" in str(failure)
        assert next(looks).failures == []  # it is said once
    assert [run.outcome for run in next(looks).runs] == ["added"]


def test_watching_ends_at_once_if_its_database_can_never_be_used(tmp_path):
    (tmp_path / "db").write_text("notes\n" * 3000)
    with pytest.raises(sparklog.SparklogError, match="cannot be opened"):
        next(watch(destination(tmp_path / "db", None, None, None), [str(tmp_path)], 0))
