"""The server and the commands on all runs, as the runs grow; and the server beside Spark's.

python -m benchmarks.serve_speed [LOG ...] [--runs 10000]
"""

import argparse
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import duckdb

from benchmarks.fleet import FIXTURES, write_copies
from benchmarks.history_server import history_server
from benchmarks.measure import SPARKLOG, machine, seconds, watching_memory
from benchmarks.serving import serving
from sparklog.pages.fleet.search import PAGE_ROWS

SMALL = [FIXTURES / "word_count.zstd"]
MOST_INGESTED = 1000  # more runs are made by copying their rows, which is far quicker


def timed(work, *arguments):
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def first_views(log, folder):
    """Each turn has a new server on both sides. Ours has stored the run, and not yet shown it."""
    (folder / "logs").mkdir()
    shutil.copy(log, folder / "logs")
    seconds(*SPARKLOG, "ingest", log, "--db", folder / "sparklog.duckdb")
    turns = []
    for _ in range(3):
        with serving(folder) as ours:
            [app] = ours.get("applications")
            route = "/".join(filter(None, [app["id"], app["attempts"][0].get("attemptId"), "jobs"]))
            own_s = timed(ours.get, f"applications/{route}")
        with history_server(folder / "logs") as theirs:
            turns.append((own_s, timed(theirs.get, f"applications/{route}")))
    own_s, their_s = map(median, zip(*turns, strict=True))
    ratio = their_s / own_s
    print(f"{log.name}: its jobs in {own_s:.2f} s, against {their_s:.1f} s: {ratio:.0f} times")


def copy_runs(db, times):
    """Each stored run gets that many copies, with ids of their own."""
    with duckdb.connect(db) as con:
        tables = con.execute(
            "SELECT schema_name || '.' || table_name, list(column_name) AS names "
            "FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid) "
            "GROUP BY ALL HAVING 'run_id' IN names"
        ).fetchall()
        for table, names in tables if times > 0 else ():
            ids = (f"{it} || '-' || copy AS {it}" for it in ("run_id", "app_id") if it in names)
            con.execute(
                f"INSERT INTO {table} SELECT it.* REPLACE ({', '.join(ids)}) "
                f"FROM {table} AS it, range({times}) AS copies(copy) ORDER BY run_id"
            )


def pages(folder, count):
    write_copies(SMALL, min(count, MOST_INGESTED), folder / "logs")
    db = ("--db", folder / "sparklog.duckdb")
    seconds(*SPARKLOG, "ingest", folder / "logs", *db)
    copy_runs(db[1], count // MOST_INGESTED - 1)
    commands = ("runs", "costs", "fixes", "size", "regressions")
    found = {it: median(seconds(*SPARKLOG, it, *db) for _ in range(3)) for it in commands}
    with serving(folder) as server:
        found["first front page"] = timed(server.ask, "/")
        found["front page"] = median(timed(server.ask, "/") for _ in range(7))
        for name, path in (
            ("a search", "/?q=0007"),
            ("the last page", f"/?page={count // PAGE_ROWS or 1}"),
        ):
            found[name] = median(timed(server.ask, path) for _ in range(3))
        apps = server.get("applications?limit=7")
        links = [server.ask(f"/history/{it['id']}")[2]["Location"][2:] for it in apps]
        found["a run's page"] = median(timed(server.ask, it) for it in links)
    print(
        f"{count:,} runs: " + ", ".join(f"{name} {it:.2f} s" for name, it in found.items()),
        flush=True,
    )


def readers(folder):
    write_copies(sorted(FIXTURES.glob("*.zstd")), 60, folder / "later")
    (folder / "logs").mkdir()
    with serving(folder, "logs", "--interval", "0.5") as server, ThreadPoolExecutor(20) as pool:

        def read(log):
            shutil.move(log, folder / "logs")
            statuses = [server.ask("/")[0]]
            for it in server.get("applications?limit=2"):
                statuses.append(
                    server.ask(server.ask(f"/history/{it['id']}")[2]["Location"][2:])[0]
                )
            return statuses

        with watching_memory(server.process.pid, 0.1) as mb:
            statuses = [
                it for of in pool.map(read, list((folder / "later").iterdir())) for it in of
            ]
    errors = sum(it != 200 for it in statuses)
    print(
        f"20 readers during an ingest: {errors} errors in {len(statuses)} pages, {max(mb):.0f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path, nargs="*")
    parser.add_argument("--runs", type=int, nargs="*", default=[10, 2000, 10_000, 100_000])
    given = parser.parse_args()
    print(machine())
    works = [(first_views, it.resolve()) for it in given.logs]
    for work, subject in [*works, *((lambda n, folder: pages(folder, n), it) for it in given.runs)]:
        with tempfile.TemporaryDirectory() as scratch:
            work(subject, Path(scratch))
    with tempfile.TemporaryDirectory() as scratch:
        readers(Path(scratch))
