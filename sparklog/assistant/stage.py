"""The answer of the `stage` tool."""

from duckdb import DuckDBPyConnection

from sparklog.assistant.answers import section
from sparklog.errors import SparklogError
from sparklog.reports.blocks import Block, Heading
from sparklog.reports.cells import readable_table
from sparklog.reports.findings import entries, read_findings
from sparklog.store.results import column_names

_THIS_STAGE = "run_id = $run AND stage_id = $stage"
_ATTEMPTS = f"""
SELECT
    stage_attempt, stages.status, name, phase, job_id, execution_id, parent_ids, duration_ms,
    queued_ms, succeeded_tasks, failed_tasks, killed_tasks, median_task_ms, max_task_ms,
    run_time_ms, input_bytes, input_records, shuffle_read_bytes, shuffle_write_bytes,
    output_bytes, disk_spill_bytes,
    failure_reason AS failure_trace
FROM internal.placed_stages($run) AS stages
JOIN stage_metrics USING (run_id, stage_id, stage_attempt)
WHERE {_THIS_STAGE} ORDER BY stage_attempt
"""
_SECTIONS = {
    "By cause: the time of its tasks, and its share of the run's duration": """
        SELECT cause, task_ms, wall_ms, method
        FROM (
            SELECT cause, sum(wall_ms) AS wall_ms, min(method) AS method
            FROM time_causes_within($run) WHERE stage_id = $stage GROUP BY cause
        )
        LEFT JOIN (
            SELECT cause, sum(task_ms) AS task_ms FROM internal.stage_causes
            WHERE run_id = $run AND stage_id = $stage GROUP BY cause
        ) USING (cause)
        ORDER BY task_ms DESC, wall_ms DESC, cause
    """,
    "Its slowest operators, with their time and rows in this stage": """
        SELECT operator_id, times.name, task_ms, method, output_rows, description
        FROM internal.stage_operator_times($run, 50) AS times
        JOIN (FROM internal.plan_nodes WHERE run_id = $run) USING (execution_id, operator_id)
        WHERE stage_id = $stage AND task_ms > 0
        ORDER BY task_ms DESC, operator_id
    """,
    "Its slowest tasks": """
        SELECT task_id, executor_id, host, status, duration_ms, gc_time_ms, input_bytes,
            shuffle_read_bytes, disk_spill_bytes, error_trace
        FROM internal.slowest_tasks($run, 5) WHERE stage_id = $stage ORDER BY duration_ms DESC, 1
    """,
}
_MOST_ROWS = 8


def stage_report(con: DuckDBPyConnection, run_id: str, stage_id: int) -> list[Block]:
    place = {"run": run_id, "stage": stage_id}
    result = con.execute(_ATTEMPTS, place)
    names, attempts = column_names(result), result.fetchall()
    if not attempts:
        raise SparklogError(f"{run_id} has no stage {stage_id}; the table stages lists them")
    blocks: list[Block] = [
        Heading(f"Stage {stage_id} of run {run_id}", is_title=True),
        readable_table(names, attempts),
    ]
    blocks += entries(it for it in read_findings(con, run_id) if stage_id in it.stage_ids)
    for title, query in _SECTIONS.items():
        blocks += section(con, title, query, place, _MOST_ROWS)
    return blocks
