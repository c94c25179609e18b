"""A run's SQL queries, and the work that each of their operators did in each stage."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from sparklog.advice.facts.places import DriverTime, Place
from sparklog.advice.facts.rows import OF_RUNS, Rows
from sparklog.plans.operators import Operator
from sparklog.plans.plan import Plan
from sparklog.plans.reading import LONGEST_QUERIES, Plans
from sparklog.plans.steps import step_of
from sparklog.plans.tables import Table
from sparklog.units import plural

if TYPE_CHECKING:
    from sparklog.advice.facts.stages import Stage

Op = TypeVar("Op", bound=Operator)

_QUERIES = f"""
SELECT run_id, execution_id, is_root, from_ms, to_ms, has_ended, writes
FROM internal.query_spans WHERE {OF_RUNS}
"""
_FILES = f"""
SELECT run_id, execution_id, operator_id, files, coalesce(file_bytes, 0), coalesce(folders, 0)
FROM internal.file_counts WHERE {OF_RUNS}
"""
_WORK = f"""
WITH longest AS (
    SELECT run_id, execution_id FROM sql_executions
    SEMI JOIN (FROM internal.query_plans WHERE plan_id = execution_id) USING (run_id, execution_id)
    WHERE {OF_RUNS}
    QUALIFY
        row_number() OVER (PARTITION BY run_id ORDER BY duration_ms DESC NULLS FIRST, execution_id)
        <= {LONGEST_QUERIES}
),
shares AS (
    SELECT run_id, stage_id, operator_id, sum(fraction) AS share
    FROM internal.stage_splits SEMI JOIN longest USING (run_id, execution_id)
    GROUP BY ALL
)
SELECT
    run_id, execution_id, stage_id, operator_id, coalesce(share, 0), rows_in, rows_out, build_rows,
    data_bytes, python_sent_bytes, usual_ms
FROM internal.operator_readings
SEMI JOIN longest USING (run_id, execution_id)
LEFT JOIN shares USING (run_id, stage_id, operator_id)
LEFT JOIN internal.operator_times USING (run_id, stage_id, operator_id)
ORDER BY operator_id, stage_id
"""
_BROADCASTS = f"""
SELECT
    run_id, execution_id, operator_id,
    coalesce(max(driver_value) FILTER (meaning = 'data size'), 0),
    max(driver_value) FILTER (meaning = 'output rows'),
    sum(driver_value::DOUBLE) FILTER (meaning = 'broadcast time') AS driver_ms
FROM internal.plan_metrics JOIN internal.metric_meanings ON metric = name
WHERE {OF_RUNS} AND driver_value IS NOT NULL
GROUP BY ALL
HAVING driver_ms IS NOT NULL
"""


class Files(NamedTuple):
    """Those that a scan read or a write wrote."""

    number: int
    bytes: int  # 0 if the log does not say
    folders: int  # the table's partitions that they are in; likewise


class Broadcast(NamedTuple):
    execution_id: int
    operator_id: int
    bytes: int
    rows: int | None
    driver_ms: float  # to build and send it


@dataclass(eq=False, slots=True)
class Query:
    execution_id: int
    plan: Plan
    is_root: bool = True
    from_ms: int = 0
    to_ms: int = 0
    has_ended: bool = True
    writes: bool | None = False
    stages: "list[Stage]" = field(default_factory=list)
    # From the root down. It is empty for all but a run's longest queries.
    work: "list[Work[Any]]" = field(default_factory=list)
    files: dict[int, Files] = field(default_factory=dict)  # by operator
    _steps: "dict[Operator, list[Work[Any]]]" = field(default_factory=dict)

    @property
    def steps(self) -> "dict[Operator, list[Work[Any]]]":
        """Its work, by the operator that it is done for. See sparklog.plans.steps."""
        for it in () if self._steps else self.work:
            self._steps.setdefault(step_of(it.operator), []).append(it)
        return self._steps

    @property
    def on_driver(self) -> DriverTime:
        """Its time outside its stages."""
        in_stages_ms = sum(it.wall_ms for it in self.stages)
        return DriverTime(self, max(self.to_ms - self.from_ms - in_stages_ms, 0))

    def work_of(self, kind: type[Op]) -> "list[Work[Op]]":
        return [it for it in self.work if isinstance(it.operator, kind)]

    def work_below(self, operator: Operator | None) -> "list[Work[Any]]":
        """That of the operator, and of all that feed it."""
        return [it for it in self.work if operator and operator.covers(it.operator)]

    def rows_from(self, operator: Operator | None) -> float:
        """The rows that leave it. A wrapper counts none, so those of the operator inside it."""
        return next((it.rows_out for it in self.work_below(operator) if it.rows_out), 0)

    def tables(self, access: str) -> Iterator[tuple[int, Table]]:
        """Those that it reads or writes, each with its operator's id."""
        return (item for item in self.plan.tables.items() if item[1].access == access)

    def written(self) -> str:
        """Such as `12 files to orders`, as far as the log says."""
        writes = dict(self.tables("write"))
        files = max((self.files[it].number for it in writes if it in self.files), default=0)
        name = next((table.name for table in writes.values() if table.name), None)
        return (plural(files, "file") if files else "its output") + (f" to {name}" if name else "")


@dataclass(eq=False, slots=True)
class Work(Generic[Op]):
    """One operator in one stage. A shuffle has two: its writing and its reading."""

    operator: Op
    query: Query
    stage: "Stage"
    kind: str  # its operator's, or else 'shuffle write' or 'shuffle read'
    share: float  # of its stage's task time, from 0 to 1
    rows_in: float  # 0 if the log does not count them, like those that follow
    rows_out: float
    build_rows: float  # for a join, the rows broadcast to it, or else its smaller side
    data_bytes: float  # for a shuffle write, its rows' size before compression
    python_sent_bytes: float
    usual_ms: float = 0  # the task time that such work usually takes, see internal.operator_times

    @property
    def place(self) -> Place:
        ids = self.query.execution_id, self.operator.operator_id
        return Place(self.stage.trial, self.stage.phase, self.stage, *ids)

    @property
    def table(self) -> Table | None:
        return self.query.plan.tables.get(self.operator.operator_id)

    @property
    def files(self) -> Files | None:
        return self.query.files.get(self.operator.operator_id)

    @property
    def wall_ms(self) -> float:
        return self.share * self.stage.wall_ms

    @property
    def task_ms(self) -> float:
        return self.share * self.stage.task_ms

    def in_its_step(self) -> "list[Work[Any]]":
        """That of its whole window, join or aggregate, with the shuffles and sorts for it."""
        return self.query.steps[step_of(self.operator)]

    def up_to(self, last: "Work[Any]") -> "list[Work[Any]]":
        """All that its rows go through until `last`, in any stage, with both ends."""
        return [it for it in last.and_before() if it.operator.covers(self.operator)]

    def and_after(self) -> "list[Work[Any]]":
        """This work, and that which its rows go through afterwards in the stage."""
        return [it for it in self.stage.work if it.operator.covers(self.operator)]

    def and_before(self) -> "list[Work[Any]]":
        """This work, and all that feeds it, in any stage."""
        return self.query.work_below(self.operator)


def busiest(work: "list[Work[Op]]") -> "Work[Op]":
    return max(work, key=lambda it: it.wall_ms)


def largest_table(work: "list[Work[Any]]") -> str | None:
    return next(iter(scanned_tables(work)), None)


def scanned_tables(work: "list[Work[Any]]") -> list[str]:
    """The names of the tables that it reads, the one with the most rows first."""
    scans = ((-it.rows_out, it.table.name) for it in work if it.kind == "scan" and it.table)
    return list(dict.fromkeys(name for _, name in sorted(it for it in scans if it[1]) if name))


def read_queries(rows: Rows, plans: Plans) -> dict[int, Query]:
    no_plan = Plan()
    found = {id_: Query(id_, plans.get(id_, no_plan), *rest) for id_, *rest in rows(_QUERIES)}
    found |= {id_: Query(id_, plan) for id_, plan in plans.items() if id_ not in found}
    for execution_id, operator_id, *files in rows(_FILES) if plans else ():
        if execution_id in found:
            found[execution_id].files[operator_id] = Files(*files)
    return dict(sorted(found.items()))


def add_work(rows: Rows, queries: dict[int, Query], stages: "dict[int, Stage]") -> None:
    for execution_id, stage_id, operator_id, share, rows_in, *amounts in rows(_WORK):
        query, stage = queries[execution_id], stages.get(stage_id)
        if stage and operator_id < len(query.plan.operators):
            operator = query.plan.operators[operator_id]
            kind = "aggregate" if operator.kind == "sort aggregate" else operator.kind
            if kind == "shuffle":
                kind += " read" if stage.work or rows_in is None else " write"
            work = Work(
                operator, query, stage, kind, share, *(it or 0 for it in (rows_in, *amounts))
            )
            query.work.append(work)
            stage.work.append(work)


def read_broadcasts(rows: Rows) -> list[Broadcast]:
    return [Broadcast(*row) for row in sorted(rows(_BROADCASTS), key=lambda row: row[:2])]
