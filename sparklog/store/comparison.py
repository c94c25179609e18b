"""Fetches a comparison of two sets of repeats. The analysis is in sql/views/compare_*.sql."""

from collections.abc import Sequence
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from sparklog.store.selection import Scope


@dataclass(frozen=True)
class Side:
    scopes: Sequence[Scope]
    names: list[str]  # of its applications, or of its trials
    unfinished: list[str]  # the runs whose logs have no end

    @property
    def samples(self) -> list[str]:
        """As the macros take them."""
        return [s.run_id if s.trial is None else f"{s.run_id}:{s.trial}" for s in self.scopes]


@dataclass(frozen=True)
class Change:
    """A row of compare_times."""

    kind: str
    phase: str | None
    name: str
    a_ms: float
    b_ms: float
    change_ms: float
    change_percent: float | None
    noise_ms: float | None
    verdict: str
    a_repeats_ms: list[float]
    b_repeats_ms: list[float]


@dataclass(frozen=True)
class Difference:
    """A row of compare_differences."""

    kind: str
    name: str
    a_value: str | None
    b_value: str | None


@dataclass(frozen=True)
class Comparison:
    a: Side
    b: Side
    changes: list[Change]  # the total first, then each kind with its largest change first
    differences: list[Difference]

    @property
    def total(self) -> Change:
        return self.changes[0]

    def parts(self, kind: str) -> list[Change]:
        """Empty if the runs have no loop, say, or no SQL: all their time is then one remainder."""
        parts = [change for change in self.changes if change.kind == kind]
        return parts if kind == "phase" or len(parts) > 1 else []


def compare_scopes(con: DuckDBPyConnection, a: Sequence[Scope], b: Sequence[Scope]) -> Comparison:
    sides = _side(con, a), _side(con, b)
    samples = [side.samples for side in sides]
    changes = [Change(*row) for row in con.execute("FROM compare_times(?, ?)", samples).fetchall()]
    differences = con.execute("FROM compare_differences(?, ?)", samples).fetchall()
    return Comparison(*sides, changes, [Difference(*row) for row in differences])


def _side(con: DuckDBPyConnection, scopes: Sequence[Scope]) -> Side:
    rows = con.execute(
        "SELECT run_id, coalesce(name, app_name, app_id, run_id), complete "
        "FROM (SELECT unnest(?::VARCHAR[]) AS run_id, unnest(?::INTEGER[]) AS trial) "
        "JOIN runs USING (run_id) LEFT JOIN internal.trial_marks USING (run_id, trial)",
        [[scope.run_id for scope in scopes], [scope.trial for scope in scopes]],
    ).fetchall()
    names = sorted({name for _, name, _ in rows})
    return Side(scopes, names, sorted({run_id for run_id, _, complete in rows if not complete}))
