"""Reads from the base tables the little that attribution needs."""

from typing import Any

from duckdb import DuckDBPyConnection

from sparklog.attribute.model import Job, Operator, Query, Run

_OF_THESE_RUNS = "run_id IN (SELECT unnest($run_ids))"
# Without the frames of reflection, which the JVM swaps once a method has been called often.
_STACK = r"hash(regexp_replace(details, '(?m)^.*(reflect|py4j|Lambda).*$|\n', '', 'g'))"

_RUNS = f"""
SELECT run_id, epoch_ms(started_at), epoch_ms(ended_at),
    epoch_ms(least(min(submitted_at), ended_at))
FROM runs LEFT JOIN stages USING (run_id)
WHERE {_OF_THESE_RUNS}
GROUP BY run_id, started_at, ended_at
"""

_JOBS = f"""
WITH last_stages AS (
    SELECT run_id, job_id, max(stage_id) AS stage_id
    FROM job_stages WHERE {_OF_THESE_RUNS} GROUP BY ALL
),
stage_facts AS (
    SELECT run_id, stage_id, any_value(name) AS stage_name, any_value({_STACK}) AS stack
    FROM stages WHERE {_OF_THESE_RUNS} GROUP BY ALL
),
stage_times AS (
    SELECT run_id, job_id, min(submitted_at) AS first_stage_at, max(completed_at) AS last_stage_at
    FROM stages WHERE {_OF_THESE_RUNS} GROUP BY ALL
),
last_rdds AS (
    SELECT run_id, stage_id, arg_max(parent_ids, rdd_id) AS source_rdds
    FROM rdds WHERE {_OF_THESE_RUNS} GROUP BY ALL
)
SELECT
    run_id,
    job_id,
    epoch_ms(coalesce(submitted_at, first_stage_at, completed_at, started_at)),
    epoch_ms(coalesce(completed_at, if(status = 'running', NULL, last_stage_at), ended_at)),
    coalesce(name, stage_name),
    stack,
    job_group,
    description,
    execution_id,
    is_mark,
    map_from_entries(list_filter(
        coalesce(map_entries(properties), []),
        lambda entry: starts_with(entry.key, 'sparklog.') OR contains(entry.key, 'streaming.')
    )),
    source_rdds
FROM jobs
JOIN runs USING (run_id)
LEFT JOIN last_stages USING (run_id, job_id)
LEFT JOIN stage_facts USING (run_id, stage_id)
LEFT JOIN stage_times USING (run_id, job_id)
LEFT JOIN last_rdds USING (run_id, stage_id)
WHERE {_OF_THESE_RUNS}
ORDER BY job_id
"""

_QUERIES = f"""
SELECT
    run_id,
    execution_id,
    root_execution_id,
    epoch_ms(coalesce(queries.started_at, runs.started_at)),
    epoch_ms(coalesce(queries.ended_at, runs.ended_at)),
    description,
    {_STACK}
FROM sql_executions AS queries JOIN runs USING (run_id)
WHERE {_OF_THESE_RUNS}
ORDER BY execution_id
"""

_OPERATORS = f"""
SELECT
    run_id, execution_id, operator_id, parent_id, name, left(coalesce(description, ''), 2000),
    location, does_work
FROM internal.plan_nodes
WHERE {_OF_THESE_RUNS}
ORDER BY operator_id
"""


def read_runs(con: DuckDBPyConnection, run_ids: list[str]) -> dict[str, Run]:
    def rows(query: str) -> list[tuple[Any, ...]]:
        return con.execute(query, {"run_ids": run_ids}).fetchall()

    runs = {run_id: Run(*times) for run_id, *times in rows(_RUNS)}
    for run_id, *job in rows(_JOBS):
        runs[run_id].jobs.append(Job(*job))
    for run_id, *query in rows(_QUERIES):
        runs[run_id].queries[query[0]] = Query(*query)
    if any(run.queries for run in runs.values()):
        for run_id, execution_id, *operator in rows(_OPERATORS):
            runs[run_id].queries[execution_id].operators.append(Operator(*operator))
    return runs
