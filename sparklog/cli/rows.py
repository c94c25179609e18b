"""Prints a query's rows as a table, CSV or JSON."""

import csv
import io
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from sparklog.cli.options import Format
from sparklog.cli.terminal import printable, say, show_table
from sparklog.reports.cells import Row, are_numbers, as_text, exact_cell, json_value, readable_table
from sparklog.store.results import column_names

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_TABLE_ROWS = 20


def print_query(
    con: "DuckDBPyConnection",
    query: str,
    parameters: Any,
    output_format: Format,
    limit: int | None = 0,
    hidden: Sequence[str] = (),
) -> None:
    """A table has readable units, and leaves out `hidden` and empty columns."""
    names, rows = fetch(con.execute(query, parameters))
    if limit is None:
        limit = _TABLE_ROWS if output_format is Format.table else 0
    kept = list(rows)
    total, kept = len(kept), kept[: limit or None]
    if output_format is not Format.table:
        print_rows(names, kept, output_format)
    elif not kept:
        say("(none)")
    else:
        show_readable(names, kept, hidden)
        if total > len(kept):
            say(f"({len(kept)} of {total:,}; --limit 0 prints all)")


def fetch(result: "DuckDBPyConnection") -> tuple[list[str], Iterator[Row]]:
    def rows() -> Iterator[Row]:
        while batch := result.fetchmany(2048):
            yield from batch

    return column_names(result), rows()


def show_readable(names: list[str], rows: Sequence[Row], hidden: Sequence[str] = ()) -> None:
    table = readable_table(names, rows, hidden)
    show_table(table.header, table.rows, table.right)


def print_rows(names: list[str], rows: Iterable[Row], output_format: Format) -> None:
    """Values as they are, with no units."""
    if output_format is Format.json:
        keys = _distinct(names)
        opening = "["
        for row in rows:
            print(opening, json.dumps(dict(zip(keys, map(json_value, row), strict=True))), end="")
            opening = ",\n "
        print("[]" if opening == "[" else " ]")
    elif output_format is Format.csv:
        print(_csv_line(names))
        for row in rows:
            print(_csv_line(row))
    else:
        table = list(rows)
        right = [i for i, values in enumerate(zip(*table, strict=True)) if are_numbers(values)]
        show_table(names, [list(map(exact_cell, row)) for row in table], right)


def _csv_line(values: Row) -> str:
    # The csv module quotes only the line breaks that are in its line ending, so it gets both.
    # A bare carriage return would start a new row, whose first cell could be a formula.
    line = io.StringIO()
    csv.writer(line, lineterminator="\r\n").writerow(map(_csv_cell, values))
    return line.getvalue().removesuffix("\r\n")


def _csv_cell(value: Any) -> str:
    from sparklog.store.export import FORMULA, NUMBER

    if not isinstance(value, str):
        return as_text(value)
    text = f"'{value}" if FORMULA.match(value) and not NUMBER.fullmatch(value) else value
    return printable(text) if sys.stdout.isatty() else text.replace("\x1b", "\\x1b")


def _distinct(names: list[str]) -> list[str]:
    return [f"{n}_{names[:i].count(n)}" if n in names[:i] else n for i, n in enumerate(names)]
