"""A run is stored whole or not at all, and nothing that was stored is lost."""

import os
import signal
import subprocess
import sys

import pytest

import sparklog
from sparklog.read.files import File
from tests.helpers import (
    FIXTURES,
    as_lines,
    contents,
    events,
    of_type,
    renamed,
    rows,
    run_cli,
    stored,
    write_log,
)


def contents_of(db):
    with sparklog.connect(db) as con:
        return contents(con)


def outcomes(log, db):
    return [run.outcome for run in sparklog.ingest([log], db=db).runs]


@pytest.fixture
def db(tmp_path):
    sparklog.ingest(FIXTURES / "queries.zstd", db=tmp_path / "db")
    return tmp_path / "db"


def test_a_log_again_adds_nothing_even_under_another_name(db, tmp_path):
    before = contents_of(db)
    assert outcomes(FIXTURES / "queries.zstd", db) == ["unchanged"]
    assert outcomes(write_log(tmp_path / "copy", events("queries")), db) == ["unchanged"]
    assert contents_of(db) == before


def test_an_unchanged_file_is_not_opened(db, monkeypatch):
    monkeypatch.setattr(File, "content", lambda *_: pytest.fail("it was opened"))
    assert outcomes(FIXTURES / "queries.zstd", db) == ["unchanged"]


def test_a_grown_log_replaces_its_start_and_never_the_other_way(db, tmp_path):
    log, live, other = events("queries"), tmp_path / "app.inprogress", tmp_path / "other"
    assert outcomes(write_log(live, log[:30]), other) == ["added"]
    assert outcomes(write_log(live, log), other) == ["replaced"]
    assert outcomes(write_log(live, log[:40]), other) == ["older"]
    assert contents_of(other) == contents_of(db)


def test_runs_that_share_an_id_are_told_apart_by_attempt_and_start(tmp_path):
    for name, change in {"a": {}, "b": {"App Attempt ID": "2"}, "c": {"Timestamp": 1000}}.items():
        log = events("streaming")
        of_type(log, "ApplicationStart")[0].update({"App ID": "app-1", "Timestamp": 0} | change)
        write_log(tmp_path / "logs" / name, log)
    assert [run.run_id for run in sparklog.ingest(tmp_path / "logs", db=tmp_path / "db").runs] == [
        "app-1_19700101-000000-000",
        "app-1_2_19700101-000000-000",
        "app-1_19700101-000001-000",
    ]


def test_bad_logs_among_many_are_reported_and_the_others_stored(tmp_path):
    too_large = events("plain_loop")
    of_type(too_large, "JobStart")[0]["Job ID"] = 2**40
    paths = [FIXTURES / "queries.zstd", write_log(tmp_path / "bad", too_large), tmp_path / "absent"]
    with pytest.raises(sparklog.SparklogError) as error:
        sparklog.ingest([*paths, FIXTURES / "streaming.zstd"], db=tmp_path / "db")
    assert sorted(problem.source for problem in error.value.result.failures) == sorted(
        map(str, paths[1:])
    )
    with sparklog.connect(tmp_path / "db") as con:
        query = "SELECT DISTINCT app_name FROM tasks LEFT JOIN runs USING (run_id) ORDER BY 1"
        assert rows(con, query) == [("queries",), ("streaming",)]


@pytest.mark.parametrize(
    "dies_after", ["loading.delete_runs", "loading._insert", "analysis.derive"]
)
def test_kill_9_while_replacing_a_run_leaves_what_was_there(dies_after, tmp_path):
    db = tmp_path / "db"
    sparklog.ingest(write_log(tmp_path / "start", events("queries")[:40]), db=db)
    before = contents_of(db)
    program = f"""
import os, sparklog
from sparklog.ingestion import loading
from sparklog.store import analysis
real = {dies_after}
{dies_after} = lambda *arguments: (real(*arguments), os.kill(os.getpid(), 9))
sparklog.ingest({str(FIXTURES / "queries.zstd")!r}, db={str(db)!r})
"""
    died = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | {"TMPDIR": str(tmp_path)}
    )
    assert died.returncode == -signal.SIGKILL
    assert contents_of(db) == before
    assert outcomes(FIXTURES / "queries.zstd", db) == ["replaced"]


@pytest.mark.parametrize("room_bytes", [2_000, 150_000])
def test_a_full_disk_while_staging_or_committing_leaves_what_was_there(room_bytes, db, tmp_path):
    resource = pytest.importorskip("resource")
    before = contents_of(db)
    logs = [write_log(tmp_path / f"app-{n}", renamed("faults", f"app-{n}")) for n in range(3)]

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))

    # Python would cut its own bytecode files short, and every later test would fail on them.
    options = {"preexec_fn": fill_disk, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    failed = run_cli("ingest", *logs, "--db", db, cwd=tmp_path, **options)
    assert failed.returncode == 1
    assert "too large" in failed.stderr and "Traceback" not in failed.stderr
    assert contents_of(db) == before
    assert outcomes(logs[0], db) == ["added"]


def test_progress_reaches_the_size_of_the_input(tmp_path):
    log, seen = write_log(tmp_path / "log", events("queries")), []
    sparklog.ingest(log, db=tmp_path / "db", progress=lambda *pair: seen.append(pair))
    assert seen == sorted(seen) and seen[-1] == (len(as_lines(events("queries"))),) * 2


def test_a_run_that_is_derived_in_turns_to_save_memory_has_the_same_times(tmp_path, monkeypatch):
    query = "SELECT phase, iteration, round(wall_ms, 3) FROM phase_timings ORDER BY ALL"
    found = []
    for many_actions in (10**9, 0):
        monkeypatch.setattr("sparklog.store.analysis._MANY_ACTIONS", many_actions)
        with stored(tmp_path, FIXTURES / "queries.zstd") as con:
            found.append(rows(con, query))
    assert found[0] and found[0] == found[1]
