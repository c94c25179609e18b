"""Builds all that is derived from the base tables, for new runs or after an upgrade."""

import tempfile

from duckdb import DuckDBPyConnection

from sparklog.store import catalog

_RUNS_AT_ONCE = 200


def derive(con: DuckDBPyConnection, run_ids: list[str]) -> None:
    """Fill the derived tables for runs that have no rows in them yet."""
    from sparklog.attribute.placement import attribute
    from sparklog.attribute.reading import read_runs
    from sparklog.decode.staging import RowBuffer, Staging
    from sparklog.store.staged import StagedFiles

    runs = read_runs(con, run_ids)
    with tempfile.TemporaryDirectory(prefix="sparklog-") as folder:
        for number, run_id in enumerate(run_ids):
            rows = RowBuffer(Staging(folder, number))
            for table, row in attribute(runs.pop(run_id)):
                rows.add(table, row)
            rows.flush()
        tables = (statement for statement in catalog.analysis() if statement.kind == "TABLE")
        StagedFiles(con, folder, dict(enumerate(run_ids))).insert_into(tables)
    for statement in catalog.analysis():
        if statement.kind == "INSERT":
            con.execute(statement.sql, {"run_ids": run_ids})


def rebuild(con: DuckDBPyConnection) -> None:
    """Replace our derived tables, views and macros. What the user added is left alone."""
    for kind, name in con.execute("SELECT kind, name FROM internal.analysis_objects").fetchall():
        con.execute(f"DROP {kind} IF EXISTS {name}")
    objects = [statement for statement in catalog.analysis() if statement.kind != "INSERT"]
    con.execute(";\n".join(statement.with_comments for statement in objects))
    con.execute("DELETE FROM internal.analysis_objects")
    con.execute(
        "INSERT INTO internal.analysis_objects SELECT unnest(?), unnest(?)",
        [[s.object_kind for s in objects], [s.name for s in objects]],
    )
    derive_in_batches(con, [row[0] for row in con.execute("SELECT run_id FROM runs").fetchall()])


def derive_in_batches(con: DuckDBPyConnection, run_ids: list[str]) -> None:
    for start in range(0, len(run_ids), _RUNS_AT_ONCE):
        derive(con, run_ids[start : start + _RUNS_AT_ONCE])
