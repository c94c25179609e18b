"""The commands for working with the tables directly: `sql`, `schema` and `export`."""

import shutil
import sys
import textwrap
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sparklog import units
from sparklog.api.warnings import warn_if_outdated
from sparklog.cli.options import DatabaseOption, Format, FormatOption
from sparklog.cli.rows import fetch, print_rows
from sparklog.cli.runs import finder
from sparklog.cli.terminal import show, show_table
from sparklog.errors import SparklogError, UsageError


class FileFormat(StrEnum):
    csv = "csv"
    parquet = "parquet"


def sql(
    query: Annotated[str, typer.Argument(help="DuckDB SQL; - reads it from standard input.")],
    output_format: FormatOption = Format.table,
    db: DatabaseOption = None,
) -> None:
    """Run a read-only query over all stored runs."""
    import duckdb

    from sparklog.store import database, opening, read_only_sql

    text = sys.stdin.read() if query == "-" else query
    with database.open_store(db, opening.open_private) as con:
        try:
            read_only_sql.restrict(con)
            warn_if_outdated(con)
            print_rows(*fetch(read_only_sql.run(con, text)), output_format)
        except duckdb.Error as error:
            if opening.is_damage(error):
                raise
            raise SparklogError(f"{error}\n`sparklog schema` lists the tables.") from error


def schema(
    name: Annotated[str | None, typer.Argument(help="A table or view.")] = None,
    output_format: FormatOption = Format.table,
    db: DatabaseOption = None,
) -> None:
    """Explain the tables and views, or the columns of one."""
    from sparklog.api.schema import in_short, relation, relations
    from sparklog.store.database import connect_or_empty

    with connect_or_empty(db) as con:
        one = relation(con, name) if name else None
        rows = one.columns if one else relations(con)
    header = ["name", "type" if one else "kind", "description"]
    if one and not one.columns:
        show(f"FROM {one.name}")
        show(f"{one.description} A run is given by its whole run_id.")
    elif output_format is not Format.table:
        print_rows(header, rows, output_format)
    elif one:
        for line in textwrap.wrap(one.description, shutil.get_terminal_size().columns):
            show(line)
        show()
        show_table(header, [[column, kind, text or ""] for column, kind, text in rows])
    else:
        show_table(header, [in_short(row) for row in rows])
        show()
        show("`sparklog schema NAME` explains the columns of one.")


def export(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ],
    runs: Annotated[
        list[str] | None,
        typer.Argument(metavar="[RUN]...", help="The runs to export. Default: all."),
    ] = None,
    file_format: Annotated[FileFormat, typer.Option("--format", help="The files' format.")] = (
        FileFormat.csv
    ),
    db: DatabaseOption = None,
) -> None:
    """Write each table and view to a file, as log_NAME.csv."""
    import duckdb

    from sparklog.store import database, opening
    from sparklog.store.export import export as write_files

    if output.suffix in (".csv", ".parquet") and not output.is_dir():
        raise UsageError(f"{output}: export writes a file for each table, so -o names a folder")
    run_ids = [run.scope.run_id for run in finder(db).all(runs)] if runs else []
    with database.connect(db, folders=[str(output.resolve())]) as con:
        if not runs:
            warn_if_outdated(con)
        try:
            for path, rows in write_files(con, output, file_format.value, run_ids):
                show(f"{path}: {units.plural(rows, 'row')}")
        except duckdb.IOException as error:
            if opening.is_damage(error):
                raise
            raise SparklogError(f"{output}: {opening.first_line(error)}") from error
