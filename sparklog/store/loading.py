"""Moves staged runs into the database."""

import os
import time
from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from sparklog.decode.replay import StagedRun
from sparklog.decode.staging import RowBuffer, Staging
from sparklog.decode.task_rows import STAGED_COLUMNS
from sparklog.store import analysis, catalog
from sparklog.store.staged import StagedFiles


def load(con: DuckDBPyConnection, folder: str, runs: Sequence[StagedRun]) -> dict[int, str]:
    """Store each run unless a copy as full is there already. Call it inside a transaction.

    Returns, by staged log: added, replaced, unchanged or older.
    """
    outcomes, winners, replaced = _choose(con, runs)
    if replaced:
        delete_runs(con, replaced)
    if winners:
        _insert(con, folder, winners)
        analysis.derive(con, [run.row["run_id"] for run in winners])
    _remember_sources(con, runs)
    return outcomes


def delete_runs(con: DuckDBPyConnection, run_ids: list[str]) -> None:
    for table in catalog.run_tables():
        con.execute(f"DELETE FROM {table.name} WHERE run_id IN (SELECT unnest(?))", [run_ids])


def _choose(
    con: DuckDBPyConnection, runs: Sequence[StagedRun]
) -> tuple[dict[int, str], list[StagedRun], list[str]]:
    stored = con.execute(
        "SELECT run_id, event_count, complete FROM runs WHERE run_id IN (SELECT unnest(?))",
        [[run.row["run_id"] for run in runs]],
    ).fetchall()
    fullness = {run_id: (events, complete) for run_id, events, complete in stored}
    outcomes, winners, replaced = {}, [], []
    for run in sorted(runs, key=_fullness, reverse=True):
        run_id, best = run.row["run_id"], fullness.get(run.row["run_id"])
        if best is not None and _fullness(run) <= best:
            outcomes[run.log] = "unchanged" if _fullness(run) == best else "older"
            continue
        outcomes[run.log] = "added" if best is None else "replaced"
        replaced += [] if best is None else [run_id]
        winners.append(run)
        fullness[run_id] = _fullness(run)
    return outcomes, winners, replaced


def _fullness(run: StagedRun) -> tuple[int, bool]:
    return run.row["event_count"], run.row["complete"]


def _insert(con: DuckDBPyConnection, folder: str, runs: list[StagedRun]) -> None:
    for name in os.listdir(folder):  # left by an attempt that failed
        if name.startswith("runs."):
            os.remove(os.path.join(folder, name))
    for run in runs:
        rows = RowBuffer(Staging(folder, run.log))
        rows.add("runs", run.row | {"ingested_at": time.time_ns() // 1_000_000})
        rows.flush()

    staged = StagedFiles(con, folder, {run.log: run.row["run_id"] for run in runs})
    staged.insert_into(catalog.base_tables())
    for name, columns in STAGED_COLUMNS.items():
        staged.create_view(name, columns)
    _execute(con, "tasks", "accumulables")
    con.execute(
        "CREATE OR REPLACE TEMP TABLE repeated_tasks AS SELECT run_id, task_id FROM tasks "
        "WHERE run_id IN (SELECT run_id FROM batch) GROUP BY ALL HAVING count(*) > 1"
    )
    if con.execute("FROM repeated_tasks LIMIT 1").fetchall():
        _execute(con, "repeats")
    _execute(con, "checks")


def _execute(con: DuckDBPyConnection, *scripts: str) -> None:
    for script in scripts:
        for statement in catalog.statements(f"load/{script}.sql"):
            con.execute(statement.sql)


def _remember_sources(con: DuckDBPyConnection, runs: Sequence[StagedRun]) -> None:
    rows = [(run.row["run_id"], *source) for run in runs for source in run.sources if source[1]]
    if rows:
        run_ids, names, versions = map(list, zip(*rows, strict=True))
        con.execute("DELETE FROM internal.sources WHERE name IN (SELECT unnest(?))", [names])
        con.execute(
            "INSERT INTO internal.sources SELECT unnest(?), unnest(?), unnest(?)",
            [run_ids, names, versions],
        )
