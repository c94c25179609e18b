"""Opens the database: waits if it is busy, checks its format, and brings its views up to date."""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import duckdb
from duckdb import DuckDBPyConnection

from sparklog.errors import SparklogError
from sparklog.store import analysis, catalog
from sparklog.store.template import copy_empty_database
from sparklog.workers import core_count

# Of the base tables. A change to them raises it, and brings a migration and a test of it.
FORMAT_VERSION = 1

Location = str | os.PathLike[str] | None

_BUSY_WAIT_S = 5


class DatabaseBusy(SparklogError):
    """Another connection holds the database."""


def database_path(db: Location = None) -> str:
    return os.path.expanduser(os.fspath(db or os.environ.get("SPARKLOG_DB") or "sparklog.duckdb"))


def is_lake(path: str) -> bool:
    return "://" in path or os.path.isdir(path)


def connect(db: Location = None, read_only: bool = True) -> DuckDBPyConnection:
    """Open a sparklog database: by default $SPARKLOG_DB, or else ./sparklog.duckdb.

    A folder or URI is taken for a Parquet lake, and gives the same tables and views.

    Close the connection when you are done: even a read-only one keeps `ingest` out.
    """
    path = database_path(db)
    if is_lake(path):
        from sparklog.lake.reading import connect_lake

        return connect_lake(path)
    if not os.path.exists(path):
        raise SparklogError(f"{path}: no database here yet; make one with `sparklog ingest LOG`")
    con = _open(path, read_only)
    try:
        meta = read_meta(con, path)
        if not meta:
            raise SparklogError(f"{path}: it holds no runs yet; add one with `sparklog ingest LOG`")
    except BaseException:
        con.close()
        raise
    if meta["analysis_version"] == catalog.analysis_version():
        return con
    con.close()
    # A file that we cannot write to is still worth reading, with the views that it has.
    if os.access(path, os.W_OK):
        with suppress(DatabaseBusy), writing(path):
            pass
    return _open(path, read_only)


def connect_or_empty(db: Location = None) -> DuckDBPyConnection:
    """With no database yet, one in memory that has the schema and no runs."""
    path = database_path(db)
    return connect(db) if is_lake(path) or os.path.exists(path) else empty_database()


def empty_database() -> DuckDBPyConnection:
    con = duckdb.connect()
    con.execute("SET enable_progress_bar = false")
    _prepare(con, "memory")
    return con


@contextmanager
def reading_if_present(path: str) -> Iterator[DuckDBPyConnection | None]:
    """For looking at the base tables, which need no upgrade."""
    if not is_lake(path) and not os.path.exists(path):
        yield None
        return
    with connect(path) if is_lake(path) else _open(path, read_only=True) as con:
        yield con if read_meta(con, path) else None


@contextmanager
def writing(path: str) -> Iterator[DuckDBPyConnection]:
    """The database, made or upgraded if need be. Write to it inside `transaction`."""
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    if not os.path.lexists(path) and not os.path.exists(f"{path}.wal"):
        _check_name(path)
        copy_empty_database(path, _make_empty)
    with _open_when_free(path, _attach_for_loading) as con:
        try:
            con.execute("SET preserve_insertion_order = false")
            _prepare(con, path)
            # Past the limit DuckDB spills to disk. Each thread needs room for a row group.
            threads = min(core_count(), 4)
            con.execute(f"SET threads = {threads}; SET memory_limit = '{100 + 80 * threads}MB'")
            yield con
        except duckdb.Error as error:
            cause = first_line(error)
            raise SparklogError(f"{path}: the write failed and was undone ({cause})") from error


@contextmanager
def transaction(con: DuckDBPyConnection) -> Iterator[None]:
    con.begin()
    try:
        yield
        con.commit()
    except BaseException:
        with suppress(duckdb.Error):
            con.rollback()
        raise


def read_meta(con: DuckDBPyConnection, path: str) -> dict[str, str]:
    try:
        meta = dict(con.execute("SELECT key, value FROM internal.meta").fetchall())
    except duckdb.CatalogException:
        return {}
    except duckdb.Error as error:
        raise SparklogError(f"{path}: cannot be read ({first_line(error)})") from error
    if int(meta["format_version"]) > FORMAT_VERSION:
        raise SparklogError(
            f"{path}: it was written by a newer sparklog (format {meta['format_version']}; "
            f"this one reads up to {FORMAT_VERSION}). Upgrade sparklog to open it."
        )
    return meta


def write_meta(con: DuckDBPyConnection, key: str, value: str) -> None:
    con.execute("DELETE FROM internal.meta WHERE key = ?", [key])
    con.execute("INSERT INTO internal.meta VALUES (?, ?)", [key, value])


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]


def _prepare(con: DuckDBPyConnection, path: str) -> None:
    meta = read_meta(con, path)
    if meta.get("analysis_version") == catalog.analysis_version():
        return
    with transaction(con):
        if not meta:
            con.execute("CREATE SCHEMA IF NOT EXISTS internal")
            con.execute(";\n".join(table.with_comments for table in catalog.base_tables()))
            write_meta(con, "format_version", str(FORMAT_VERSION))
        analysis.rebuild(con)
        write_meta(con, "analysis_version", catalog.analysis_version())


def _make_empty(path: str) -> None:
    with duckdb.connect(path) as con:
        _prepare(con, path)
        con.execute("CHECKPOINT")


def _check_name(path: str) -> None:
    # DuckDB would open such a file as a table in a database that it then throws away.
    if re.search(r"\.(json|jsonl|ndjson|csv|tsv|parquet)(\.(gz|zst))?$", path, re.I):
        raise SparklogError(f"{path}: this is the name of a data file, not of a database")


def _open(path: str, read_only: bool) -> DuckDBPyConnection:
    return _open_when_free(path, partial(duckdb.connect, read_only=read_only))


def _attach_for_loading(path: str) -> DuckDBPyConnection:
    """Small row groups are compressed in parallel as they fill, not logged and written twice."""
    con = duckdb.connect(config={"temp_directory": f"{path}.tmp"})
    try:
        con.execute(f"ATTACH {catalog.literal(path)} AS stored (TYPE duckdb, ROW_GROUP_SIZE 32768)")
        return con.execute("USE stored")
    except BaseException:
        con.close()
        raise


def _open_when_free(path: str, opener: Callable[[str], DuckDBPyConnection]) -> DuckDBPyConnection:
    _check_name(path)
    deadline = time.monotonic() + _BUSY_WAIT_S
    while True:
        try:
            con = opener(os.path.abspath(path))
        except duckdb.Error as error:
            if isinstance(error, duckdb.ConnectionException) or "handle conflict" in str(error):
                raise DatabaseBusy(
                    f"{path}: this program still has the database open. Even a read-only "
                    "connection keeps a writer out: close it, then try again."
                ) from error
            if not re.search("lock|used by another process|already open", str(error)):
                raise SparklogError(f"{path}: cannot be opened ({first_line(error)})") from error
            if time.monotonic() > deadline:
                process = re.search(r"PID \d+", str(error))
                raise DatabaseBusy(
                    f"{path}: another process{f' ({process[0]})' if process else ''} has the "
                    "database open. Even a read-only connection keeps a writer out: close it, "
                    "or choose another file with --db."
                ) from error
            time.sleep(0.05)
        else:
            con.execute("SET enable_progress_bar = false")
            return con
