"""Shows one run to the analysis under an id of one letter.

The run id is part of every join, sort and window, and DuckDB is slow with strings of more than
twelve bytes. Under a short id, a large run is derived in two thirds of the time.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import duckdb
from duckdb import DuckDBPyConnection

from sparklog.store import catalog
from sparklog.store.statements import Statement, identifier, literal

SHORT_ID = "r"

# One run needs no sorting by its id.
_INSERT = re.compile(r"INSERT INTO \S+( BY NAME)?(.*?)(?:ORDER BY run_id)?$", re.DOTALL)


@contextmanager
def shortened(con: DuckDBPyConnection, run_id: str) -> Iterator[Callable[[Statement], str]]:
    """Meanwhile, `con` reads views that have only that run's rows, with SHORT_ID as their id.

    Yields a function that makes an INSERT write to the real table, with the real id.
    """
    [(database, search_path)] = con.execute(
        "SELECT system.main.current_database(), system.main.current_setting('search_path')"
    ).fetchall()
    stored, views = identifier(database), f"short_ids_{os.urandom(4).hex()}"

    def with_real_id(insert: Statement) -> str:
        parts = _INSERT.match(insert.sql)
        assert parts
        rows = f"SELECT * REPLACE ({literal(run_id)} AS run_id) FROM ({parts[2]}\n)"
        return f"INSERT INTO {stored}.{insert.name}{parts[1] or ''} {rows}"

    # A transaction can write to only one database, so another connection makes the views.
    with con.cursor() as other:
        other.execute(f"ATTACH ':memory:' AS {views}; USE {views}; CREATE SCHEMA internal")
        try:
            other.execute(";\n".join(_views(stored, run_id)))
            schemas = [f"{db}.{name}" for db in (views, stored) for name in ("main", "internal")]
            con.execute(f"SET search_path = {literal(','.join(schemas))}")
            yield with_real_id
        except BaseException:
            with suppress(duckdb.Error):
                con.rollback()  # a transaction that has failed refuses SET
            raise
        finally:
            con.execute(f"SET search_path = {literal(search_path or f'{stored}.main')}")
            other.execute(f"USE {stored}; DETACH {views}")


def _views(stored: str, run_id: str) -> Iterator[str]:
    """They are bound only when read, because their tables may not have been committed yet."""
    for table in catalog.run_tables():
        yield (
            f"CREATE VIEW {table.name} WITH (DEFER_BINDING) AS "
            f"SELECT * REPLACE ('{SHORT_ID}' AS run_id) FROM {stored}.{table.name} AS stored "
            f"WHERE stored.run_id = {literal(run_id)}"
        )
    # A view reads the tables of its own database, so those of the analysis are needed here too.
    for view in catalog.views_for_inserts():
        yield view.sql.replace(f"VIEW {view.name} ", f"VIEW {view.name} WITH (DEFER_BINDING) ", 1)
