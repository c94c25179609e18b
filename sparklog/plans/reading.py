"""Reads the stored plans of runs. A plan that repeats is read, and so analysed, only once."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

from duckdb import DuckDBPyConnection

from sparklog.marks.format import MARK_KEY
from sparklog.plans.operators import Operator, type_of
from sparklog.plans.plan import Plan, plan_of
from sparklog.plans.tables import find_tables

Plans = dict[int, Plan]  # of one run, by execution_id

# The rules look at the plans of this many queries of a run. A shorter one is too small a part of
# it.
LONGEST_QUERIES = 200
_LONGEST_LINE = 100_000
_LONG_QUERY_MS = 4000  # only for these is the text read for the sake of an aggregate's results

# Some queries need a plan of their own. The rules and a run's marks tell columns by their ids,
# and a scan or write can have its table only in the plan's text.
_CHOICE = rf"""
CREATE OR REPLACE TEMP TABLE plan_choice AS
WITH outlines AS (
    SELECT
        run_id, execution_id,
        sum(hash(
            operator_id, depth, name, location, metadata,
            regexp_replace(description, '(#|id=)\d+', '', 'g')
        )) AS outline,
        bool_or(
            starts_with(name, 'Execute ') AND description = name
            OR contains(name, 'Scan') AND contains(coalesce(location, description), '...')
        ) AS lacks_table,
        bool_or(contains(description, '...')) AS is_cut,
        bool_or(ends_with(name, 'Aggregate')) AS has_aggregate
    FROM internal.plan_nodes
    WHERE run_id IN (SELECT unnest($run_ids))
    GROUP BY run_id, execution_id
)
SELECT run_id, execution_id, (
    lacks_table OR is_cut OR has_aggregate AND duration_ms >= {_LONG_QUERY_MS}
) AS needs_text, if(
    lacks_table
    OR row_number() OVER (PARTITION BY run_id ORDER BY duration_ms DESC NULLS FIRST, execution_id)
        <= {LONGEST_QUERIES}
    OR run_id IN (
        SELECT run_id FROM jobs
        WHERE run_id IN (SELECT unnest($run_ids)) AND properties['{MARK_KEY}'] IS NOT NULL
    ),
    execution_id, min(execution_id) OVER (PARTITION BY run_id, outline)
) AS plan_id
FROM outlines JOIN sql_executions USING (run_id, execution_id)
"""

# A plan's text comes before its nodes, so that one text at a time is held.
_NODES = f"""
SELECT
    run_id, execution_id, operator_id, parent_id, coalesce(name, ''),
    left(coalesce(description, ''), {_LONGEST_LINE}), left(location, 2000), metadata, does_work,
    input_counters, output_counters
FROM internal.plan_nodes
SEMI JOIN (FROM plan_choice WHERE execution_id = plan_id) USING (run_id, execution_id)
UNION ALL
SELECT run_id, execution_id, -1, NULL, NULL, left(plan, 500000), NULL, NULL, NULL, NULL, NULL
FROM sql_executions
SEMI JOIN (FROM plan_choice WHERE execution_id = plan_id AND needs_text)
    USING (run_id, execution_id)
ORDER BY 1, 2, 3
"""


def read_plans(con: DuckDBPyConnection, run_ids: list[str]) -> dict[str, Plans]:
    """By run. A query whose log has no plan is left out."""
    con.execute(_CHOICE, {"run_ids": run_ids})
    choices = con.execute("SELECT run_id, execution_id, plan_id FROM plan_choice").fetchall()
    plans: dict[str, Plans] = defaultdict(dict)
    for (run_id, plan_id), rows in groupby(_rows(con) if choices else (), itemgetter(0, 1)):
        plans[run_id][plan_id] = _plan(plan_id, rows)
    con.execute("DROP TABLE plan_choice")
    for of_run in plans.values():
        find_tables([(plan.operators, plan.tables) for plan in of_run.values()])
    for run_id, execution_id, plan_id in choices:
        plans[run_id][execution_id] = plans[run_id][plan_id]
    return dict(plans)


def _rows(con: DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    result = con.execute(_NODES)
    while batch := result.fetchmany(500):
        yield from batch


def _plan(plan_id: int, rows: Iterator[tuple[Any, ...]]) -> Plan:
    nodes: list[tuple[Operator, int | None]] = []
    text = ""
    for _, _, operator_id, parent_id, name, line, place, metadata, works, inputs, outputs in rows:
        if operator_id < 0:
            text = line or ""
        elif operator_id == len(nodes):  # a damaged log can have a query twice
            operator = type_of(name)(operator_id, name, line, place, metadata, works)
            operator.input_counters, operator.output_counters = inputs or (), outputs or ()
            nodes.append((operator, parent_id))
    return plan_of(plan_id, nodes, text)
