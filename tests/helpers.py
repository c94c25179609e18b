"""What tests share. Logs are read here with no code of ours, to be a check on it."""

import io
import json
import subprocess
import sys
from pathlib import Path

import zstandard

import sparklog

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"


def text_of(name):
    """A fixture's JSON lines."""
    data = (FIXTURES / f"{name}.zstd").read_bytes()
    return (
        zstandard.ZstdDecompressor().stream_reader(io.BytesIO(data), read_across_frames=True).read()
    )


def events(name):
    return [json.loads(line) for line in text_of(name).splitlines()]


def of_type(log, kind):
    return [event for event in log if event["Event"].endswith(f"SparkListener{kind}")]


def as_lines(log):
    return "".join(json.dumps(event, separators=(",", ":")) + "\n" for event in log).encode()


def write_log(path, log):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(log if isinstance(log, bytes) else as_lines(log))
    return path


def renamed(name, app_id):
    """A fixture's text as another application."""
    [start] = of_type(events(name), "ApplicationStart")
    return text_of(name).replace(start["App ID"].encode(), app_id.encode())


def stored(folder, *logs):
    """Ingest paths or lists of events into a new database, and connect to it."""
    db = folder / f"stored-{len(list(folder.glob('stored-*')))}.duckdb"
    paths = [
        write_log(db.with_suffix(f".{number}.log"), log) if isinstance(log, list | bytes) else log
        for number, log in enumerate(logs)
    ]
    sparklog.ingest(paths, db=db)
    return sparklog.connect(db)


def rows(con, query, *parameters):
    return con.execute(query, parameters).fetchall()


def one(con, query, *parameters):
    [(value,)] = rows(con, query, *parameters)
    return value


def contents(con):
    """All that a database says of its runs, apart from where and when it was read."""
    tables = "jobs job_stages stages tasks rdds accumulables executors environment sql_executions"
    queries = {table: f"FROM {table}" for table in (*tables.split(), "phase_timings")}
    queries["runs"] = "SELECT * EXCLUDE (source, ingested_at) FROM runs"
    queries["phase_timings"] = (
        "SELECT run_id, trial, iteration, phase, round(wall_ms, 2) FROM phase_timings"
    )
    return {table: rows(con, f"FROM ({query}) ORDER BY ALL") for table, query in queries.items()}


def run_cli(*arguments, cwd, **options):
    command = [sys.executable, "-m", "sparklog", *map(str, arguments)]
    options = {"text": "input" not in options, "timeout": 120} | options
    return subprocess.run(command, cwd=cwd, capture_output=True, **options)
