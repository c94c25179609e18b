"""How a row becomes the History Server's JSON."""

from datetime import datetime
from typing import Any

from duckdb import DuckDBPyConnection

from sparklog.store.results import column_names

Json = dict[str, Any]


def objects(con: DuckDBPyConnection, query: str, parameters: Any = None) -> list[Json]:
    """A NULL is left out, and a column such as "a.b" goes into the object `a`."""
    result = con.execute(query, parameters)
    paths = [name.split(".") for name in column_names(result)]
    found = []
    for row in result.fetchall():
        whole: Json = {}
        for (*outer, name), value in zip(paths, row, strict=True):
            if value is not None:
                inner = whole
                for key in outer:
                    inner = inner.setdefault(key, {})
                inner[name] = as_time(value) if isinstance(value, datetime) else value
        found.append(whole)
    return found


def as_time(moment: datetime) -> str:
    return f"{moment.isoformat(timespec='milliseconds')}GMT"
