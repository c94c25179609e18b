"""Fetches a comparison of two sets of repeats. The analysis is in sql/views/compare_*.sql."""

from collections.abc import Sequence
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from sparklog.store.selection import Scope

_FIRST_CAUSE = """
WITH sides AS (
    SELECT 1 AS subject, false AS is_after, unnest(?::VARCHAR[]) AS run_id, true AS may_be_input
    UNION ALL SELECT 1, true, unnest(?::VARCHAR[]), true
)
SELECT cause, name, before, after FROM internal.first_causes('sides')
"""
_PAIRED_PHASES = """
SELECT min(phase) FILTER (side = 'a') AS in_a, min(phase) FILTER (side = 'b') AS in_b
FROM internal.compared_phases(?, ?)
GROUP BY matched_phase
HAVING in_a <> in_b
ORDER BY ALL
"""


@dataclass(frozen=True)
class Side:
    samples: list[str]  # run ids, or run_id:trial
    names: list[str]  # of its applications, or of its trials
    faults: dict[str, str]  # for each sample that did not run to a good end, what happened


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
    first_cause: tuple[str, str | None, str | None, str | None] | None  # see internal.first_causes
    paired_phases: list[tuple[str, str]]  # taken for the same, though their names differ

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
    are_whole = all(it.trial is None for it in (*a, *b))
    run_ids = [[it.run_id for it in side] for side in (a, b)]
    causes = con.execute(_FIRST_CAUSE, run_ids).fetchall() if are_whole else []
    return Comparison(
        *sides,
        changes,
        [Difference(*it) for it in differences],
        next(iter(causes), None),
        con.execute(_PAIRED_PHASES, samples).fetchall(),
    )


def _side(con: DuckDBPyConnection, scopes: Sequence[Scope]) -> Side:
    samples = [s.run_id if s.trial is None else f"{s.run_id}:{s.trial}" for s in scopes]
    names: set[str] = set()
    faults: dict[str, str] = {}
    for sample, scope in zip(samples, scopes, strict=True):
        query = "FROM internal.compared_ending(?::VARCHAR, ?::INTEGER)"
        [(name, fault)] = con.execute(query, [scope.run_id, scope.trial]).fetchall()
        names.add(name)
        faults |= {sample: fault} if fault else {}
    return Side(samples, sorted(names), faults)
