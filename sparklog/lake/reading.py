"""Shows a lake as a database in memory, whose tables are views over the Parquet files."""

from duckdb import DuckDBPyConnection

from sparklog.lake import layout
from sparklog.lake.layout import Copy, Lake
from sparklog.store import analysis, catalog, database

_NARROW_VIEWS = """
DROP TABLE internal.updates;
DROP TABLE internal.accumulators;
CREATE VIEW internal.updates AS
    SELECT run_id, task_id, accumulable_id, update, value FROM accumulables;
CREATE VIEW internal.accumulators AS SELECT DISTINCT run_id, accumulable_id, name FROM accumulables;
"""


def connect_lake(location: str) -> DuckDBPyConnection:
    """It sees the runs that were there when it was opened."""
    lake = Lake(location)
    lake.require()
    copies = [Copy(*run) for run in lake.runs().items()]
    # Views are made over empty tables first: binding them to thousands of files would be slow.
    con = database.empty_database()
    if not copies:
        return con
    if not lake.is_local:
        con.register_filesystem(lake.store)
    con.execute("SET parquet_metadata_cache = true")
    for table, folder in layout.base_folders().items():
        _replace(con, table, _parquet(lake, folder, copies))
    con.execute(_NARROW_VIEWS)

    # After an upgrade, runs are analysed in memory until the next ingest writes that down.
    stale = stale_copies(lake, copies)
    analysis.derive_in_batches(con, [copy.run_id for copy in stale])
    if fresh := sorted(set(copies) - set(stale)):
        for table, folder in layout.derived_folders().items():
            rows = _parquet(lake, folder, fresh)
            if stale:
                kept = f"internal.recomputed_{table.rpartition('.')[2]}"
                con.execute(f"CREATE TABLE {kept} AS FROM {table}")
                rows = f"(FROM {rows} UNION ALL BY NAME FROM {kept})"
            _replace(con, table, rows)
    return con


def stale_copies(lake: Lake, copies: list[Copy]) -> list[Copy]:
    analysed = set(lake.copies([*layout.derived_folders().values()][-1]))
    return [copy for copy in copies if copy not in analysed]


def _parquet(lake: Lake, folder: str, copies: list[Copy]) -> str:
    files = ", ".join(catalog.literal(lake.url(folder, copy)) for copy in copies)
    return f"read_parquet([{files}], hive_partitioning = true, hive_types = {{run_id: VARCHAR}})"


def _replace(con: DuckDBPyConnection, name: str, rows: str) -> None:
    [old] = (
        s
        for s in (*catalog.base_tables(), *catalog.analysis())
        if s.name == name and s.kind != "INSERT"
    )
    columns = ", ".join(f'"{column}"' for column in old.column_comments)
    con.execute(f"DROP {old.kind} {name}; CREATE VIEW {name} AS SELECT {columns} FROM {rows}")
    con.execute(old.comments_as("VIEW"))
