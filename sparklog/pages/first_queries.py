"""What a page asks first. This module is quick to import, unlike pandas and Plotly."""

from duckdb import DuckDBPyConnection

from sparklog.store.selection import Scope
from sparklog.store.statements import literal


def count_trials(con: DuckDBPyConnection, run_id: str) -> int:
    query = "SELECT count(*) FROM internal.trial_marks WHERE run_id = ?"
    return int(con.execute(query, [run_id]).fetchall()[0][0])


def findings_query(scope: Scope) -> str:
    trial = "" if scope.trial is None else f", only_trial := {scope.trial}"
    return f"FROM findings_within({literal(scope.run_id)}{trial}) ORDER BY position"
