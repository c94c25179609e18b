import csv
import io
import json
import subprocess
import sys

import duckdb
import pytest

import sparklog
from sparklog.cli import main
from tests.helpers import FIXTURES, events, of_type, run_cli, text_of, write_log

HOSTILE = '=HYPERLINK("x") [bold]\x1b[2J\'; DROP TABLE runs; --'


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder whose default database has three runs; `marked` was ingested last."""
    folder = tmp_path_factory.mktemp("home")
    hostile = events("word_count")
    of_type(hostile, "ApplicationStart")[0]["App Name"] = HOSTILE
    of_type(hostile, "JobStart")[0]["Properties"]["spark.jobGroup.id"] = HOSTILE
    logs = [
        write_log(folder / "hostile", hostile),
        FIXTURES / "queries.zstd",
        FIXTURES / "marks-v1.zstd",
    ]
    sparklog.ingest(logs, db=folder / "sparklog.duckdb")
    return folder


@pytest.fixture
def command(home, monkeypatch, capsys):
    """Runs sparklog in this process, which is quicker; returns its exit code, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["sparklog", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    monkeypatch.chdir(home)
    return run


@pytest.fixture
def as_json(command):
    return lambda *arguments: json.loads(command(*arguments, "--format", "json")[1])


def test_ingest_prints_the_duration_the_top_phases_and_what_to_type_next(command, tmp_path):
    log = events("queries")
    seconds = (log[-1]["Timestamp"] - of_type(log, "ApplicationStart")[0]["Timestamp"]) / 1000
    code, out, err = command("ingest", FIXTURES / "queries.zstd", "--db", tmp_path / "db")
    assert (code, err) == (0, "")
    assert f"queries: {seconds:.1f} s" in out and "prepare" in out and "Next: sparklog" in out


def test_standard_input(tmp_path):
    done = run_cli("ingest", "-", cwd=tmp_path, input=text_of("queries"))
    assert done.returncode == 0 and b"Stored: standard input" in done.stdout


def test_ways_to_name_a_run(as_json):
    runs = {run["app_name"]: run for run in as_json("runs")}
    queries = runs["queries"]
    for name in (queries["run_id"], queries["app_id"], "queries", queries["run_id"][:-4]):
        assert as_json("phases", name)[0]["run_id"] == queries["run_id"]
    assert as_json("phases")[0]["run_id"] == runs["marked"]["run_id"]
    assert {row["trial"] for row in as_json("phases", "marked:2")} == {2}


def test_a_log_as_run_is_ingested_first(as_json, tmp_path):
    jobs = as_json("jobs", FIXTURES / "kmeans.zstd", "--db", tmp_path / "db")
    assert len(jobs) == len(of_type(events("kmeans"), "JobStart"))
    assert [job["duration_ms"] for job in jobs] == sorted(
        (job["duration_ms"] for job in jobs), reverse=True
    )


def test_phases_narrow_to_a_group_or_a_window(as_json):
    assert [row["phase"] for row in as_json("phases", "queries", "--job-group", "report")] == [
        "report"
    ]
    window = as_json("phases", "queries", "--since", "2s", "--until", "7.5s")
    assert sum(row["wall_ms"] for row in window) == pytest.approx(5500)


def test_listings_leave_out_marks_and_keep_skipped_stages(as_json):
    real = [job for job in of_type(events("marks-v1"), "JobStart") if job["Stage IDs"]]
    assert len(as_json("jobs")) == len(real)
    assert len(as_json("stages")) == len({stage for job in real for stage in job["Stage IDs"]})
    assert sorted(query["status"] for query in as_json("queries", "queries")) == [
        "failed",
        "succeeded",
        "succeeded",
    ]


def test_json_has_numbers_as_numbers(as_json):
    query = (
        "SELECT sum(1) AS n, 1.5 AS d, 'nan'::DOUBLE AS f, "
        "MAP {'a': [1]} AS m, DATE '2024-01-02' AS t"
    )
    assert as_json("sql", query) == [
        {"n": 1, "d": 1.5, "f": None, "m": {"a": [1]}, "t": "2024-01-02"}
    ]
    assert as_json("sql", "FROM runs WHERE false") == []


@pytest.mark.parametrize("name", ["runs", "phases", "jobs", "stages"])
def test_text_from_a_log_stays_text_in_a_terminal(name, command):
    code, out, _ = command(name, *[HOSTILE] * (name != "runs"))
    assert code == 0 and "[bold]\\x1b[2J" in out and "\x1b" not in out


def test_text_from_a_log_is_no_formula_in_csv(command, tmp_path):
    command("export", "-o", tmp_path)
    for text in (command("runs", "--format", "csv")[1], (tmp_path / "log_runs.csv").read_text()):
        names = [row["app_name"] for row in csv.DictReader(io.StringIO(text))]
        assert sorted(name[:6] for name in names) == ["'=HYPE", "marked", "querie"]


def test_no_text_starts_a_row_or_a_formula_in_csv(command, tmp_path):
    kept = [f"load{end}=1+1" for end in ("\r", "\n", "\r\n", '"\r', ",", '",')] + ["a\r\n", "-2.5"]
    guarded = [f"{blank}=1+1" for blank in ("\r", "\n", " ", "\t", " \r\n")]
    log, db = events("dataframe_loop"), tmp_path / "db"
    starts = of_type(log, "JobStart")
    texts = ([*kept, *guarded] * len(starts))[: len(starts)]
    for start, text in zip(starts, texts, strict=True):
        start["Properties"]["spark.job.description"] = text
    sparklog.ingest([write_log(tmp_path / "log", log)], db=db)
    command("export", "-o", tmp_path, "--db", db)
    exported = (tmp_path / "log_jobs.csv").read_bytes().decode()
    for output in (command("jobs", "--format", "csv", "--db", db)[1], exported):
        cells = [job["description"] for job in csv.DictReader(io.StringIO(output, newline=""))]
        assert sorted(cells) == sorted(text if text in kept else f"'{text}" for text in texts)
    assert set(texts) == {*kept, *guarded}


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_export_writes_each_table(file_format, command, tmp_path):
    assert command("export", "queries", "-o", tmp_path / "out", "--format", file_format)[0] == 0
    names = {path.stem for path in (tmp_path / "out").iterdir()}
    assert {"log_jobs", "log_stages", "log_tasks", "log_rdds", "log_accumulables"} <= names
    tasks = duckdb.connect().execute(f"FROM '{tmp_path}/out/log_tasks.{file_format}'").fetchall()
    assert len(tasks) == len(of_type(events("queries"), "TaskEnd"))


def test_schema_explains_columns_even_with_no_database(command, tmp_path):
    code, out, _ = command("schema", "phase_timings", "--db", tmp_path / "none")
    assert code == 0 and "the part of wall_ms with no task running" in out
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["ingest", "absent.json"], 1, "absent.json: no such file"),
        (["ingest", "empty"], 1, "empty: the file is empty"),
        (["ingest", "other.json"], 1, "other.json: it is not a Spark event log"),
        (["ingest", "bare"], 1, "bare: it holds no Spark event log"),
        (["ingest", "cut.zip"], 1, "cut.zip: the archive is cut short"),
        (["sql", "SELEC 1"], 1, "syntax error"),
        (["sql", "FROM task"], 1, "tasks"),
        (["sql", "DROP TABLE runs"], 1, "only reads"),
        (["phases", "nonesuch"], 1, "nonesuch: sparklog.duckdb has no such run"),
        (["phases", "absent.json"], 1, "absent.json: no such file"),
        (["phases", "marked:1", "--trial", "2"], 2, "names trial 1"),
        (["phases", "--since", "1m5s", "--until", "5s"], 2, "later than"),
        (["sql", "COPY runs TO 'empty'"], 1, "only reads"),
        (["remove", "--older-than", "30m"], 2, "not an age"),
        (["phases", "local-"], 1, "3 run ids start with this"),
        (["phases", "marked:9"], 1, "no trial 9"),
        (["phases", "--job-group", "x"], 1, "no job group"),
        (["phases", "--since", "2h"], 1, "outside the run"),
        (["phases", "--since", "noon"], 2, "not a time"),
        (["phases", "--db", "none.duckdb"], 1, "none.duckdb: no database"),
        (["schema", "task"], 1, "did you mean tasks"),
        (["export", "-o", "empty"], 1, "empty"),
        (["runs", "--format", "xml"], 2, "xml"),
    ],
)
def test_a_mistake_gets_one_message_and_changes_nothing(arguments, code, words, command, home):
    (home / "empty").touch()
    (home / "other.json").write_text('{"Event": "Birthday"}\n')
    (home / "cut.zip").write_bytes(b"PK\x03\x04 and no more")
    (home / "bare").mkdir(exist_ok=True)
    before = (home / "sparklog.duckdb").read_bytes()
    found, out, err = command(*arguments)
    assert (found, out) == (code, "") and words in err
    assert (home / "sparklog.duckdb").read_bytes() == before


def test_a_database_that_another_process_holds_is_waited_for_then_named(command, home, monkeypatch):
    program = (
        "import duckdb, sys; c = duckdb.connect('sparklog.duckdb'); "
        "print(flush=True); sys.stdin.read()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        with monkeypatch.context() as impatient:
            impatient.setenv("SPARKLOG_WAIT", "0.2")
            code, _, err = command("ingest", FIXTURES / "kmeans.zstd")
        assert code == 1 and f"another process (PID {holder.pid})" in err
        holder.stdin.close()
        assert command("runs")[0] == 0


def test_help_and_ingest_import_nothing_heavy(tmp_path):
    program = f"""
import sys, sparklog.cli
assert not {{"duckdb", "msgspec", "rich"}} & set(sys.modules)
sparklog.ingest({str(FIXTURES / "queries.zstd")!r}, db={str(tmp_path / "db")!r})
assert not {{"pyspark", "pandas", "plotly", "pyarrow", "ccf"}} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_log_that_gives_way_to_a_fuller_one_says_so(command, tmp_path):
    cut = write_log(tmp_path / "cut", events("queries")[:-5])
    code, _, errors = command("jobs", cut)
    assert code == 0 and f"{cut}: the stored log of" in errors
