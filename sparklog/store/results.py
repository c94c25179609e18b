"""Reads a query's answer into Python."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def column_names(result: "DuckDBPyConnection") -> list[str]:
    return [column[0] for column in result.description or ()]


def read_rows(
    con: "DuckDBPyConnection", query: str, parameters: Any = None
) -> list[dict[str, Any]]:
    return as_dicts(con.execute(query, parameters))


def as_dicts(result: "DuckDBPyConnection") -> list[dict[str, Any]]:
    names = column_names(result)
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]
