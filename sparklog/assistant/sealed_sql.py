"""Runs an assistant's SQL in a process of its own, which can read only the stored runs.

DuckDB cannot be interrupted while it plans a query or computes one huge value. A process can
always be ended, and a query that exhausts its memory does not take the server down.
"""

import faulthandler
import json
import sys
from dataclasses import asdict, dataclass

import anyio
import duckdb

from sparklog.assistant.answers import shortened
from sparklog.errors import SparklogError
from sparklog.reports.cells import as_text
from sparklog.store import database, opening, read_only_sql
from sparklog.store.results import column_names

MOST_COLUMNS = 60
_LONGEST_CELL = 300
_LONGEST_ONLY_CELL = 8_000  # a query for one value, such as a plan or a stack trace
_REFUSAL = "sql can read only the stored runs, and no other file or address"


@dataclass(frozen=True)
class Rows:
    names: list[str]
    cells: list[list[str]]
    has_more: bool
    columns: int  # before they were cut


async def run_sealed(db: str, query: str, most_rows: int, timeout_s: float) -> Rows:
    """If the call is cancelled, the process is killed."""
    program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
    request = json.dumps([db, query, most_rows, timeout_s]).encode()
    done = await anyio.run_process([sys.executable, "-c", program], input=request, check=False)
    if done.returncode and b"Timeout (" in done.stderr:
        raise SparklogError(
            f"the query was stopped at the time limit of {timeout_s:g} s. Filter by run_id, and "
            "use stage_metrics in place of tasks where you can."
        )
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise SparklogError(f"the query's process died: {last_line or 'perhaps it had no memory'}")
    reply = json.loads(done.stdout.splitlines()[-1])
    if "error" in reply:
        raise SparklogError(reply["error"])
    return Rows(**reply)


def serve() -> None:
    try:
        reply = asdict(_rows(*json.load(sys.stdin)))
    except (SparklogError, duckdb.Error) as error:
        # DuckDB adds a traceback to an error from Python, which is how a lake's files are read.
        message = str(error).partition("\n\nAt:\n")[0]
        is_refusal = isinstance(error, duckdb.PermissionException) or "PermissionError: " in message
        reply = {"error": _REFUSAL if is_refusal else message}
    print(f"\n{json.dumps(reply)}")  # on a line of its own, whatever DuckDB has printed


def _rows(db: str, query: str, most_rows: int, timeout_s: float) -> Rows:
    with database.open_store(db, opening.open_private) as con:
        con.execute("SET memory_limit = '2GB'")
        read_only_sql.seal(con)
        # This timer needs no help from Python or DuckDB, and it works if the server has gone too.
        faulthandler.dump_traceback_later(timeout_s, exit=True)
        result = read_only_sql.run(con, query)
        names = column_names(result)
        rows = result.fetchmany(most_rows + 1) if names else []
    longest = _LONGEST_ONLY_CELL if len(rows) == len(names) == 1 else _LONGEST_CELL
    cells = [[_cell(value, longest) for value in row[:MOST_COLUMNS]] for row in rows[:most_rows]]
    shown_names = [shortened(name, 80) for name in names[:MOST_COLUMNS]]
    return Rows(shown_names, cells, len(rows) > most_rows, len(names))


def _cell(value: object, longest: int) -> str:
    if isinstance(value, float):
        return f"{value:.3f}".rstrip("0").rstrip(".") if 1 <= abs(value) < 1e15 else f"{value:.4g}"
    return "NULL" if value is None else shortened(as_text(value), longest)
