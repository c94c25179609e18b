-- The SQL operators that ran in each stage, found by whose metrics its tasks updated.
-- Grain: one row per (run_id, stage_id, operator).
CREATE TABLE internal.stage_operators (
    run_id VARCHAR NOT NULL,  -- see runs
    stage_id INTEGER,         -- see stages
    execution_id BIGINT,      -- see sql_executions
    operator_id INTEGER,      -- see sql_operators
    name VARCHAR,             -- the kind of operator
    rows_in DOUBLE,           -- reaching it in this stage
    rows_out DOUBLE,          -- leaving it in this stage
    own_time_ms DOUBLE,       -- from those of its metrics that leave out its children's time
    python_time_ms DOUBLE     -- waiting for Python workers
);

INSERT INTO internal.stage_operators
WITH nodes AS (
    FROM internal.plan_nodes WHERE run_id IN (SELECT unnest($run_ids)) AND does_work
),
readings AS (
    SELECT run_id, execution_id, operator_id, unnest(input_counters) AS accumulable_id,
        'rows in' AS role, 1.0 AS scale
    FROM nodes
    UNION ALL
    SELECT run_id, execution_id, operator_id, unnest(output_counters), 'rows out', 1.0
    FROM nodes
    UNION ALL
    SELECT run_id, execution_id, operator_id, accumulable_id,
        if(name = 'time to run Python workers', 'python', 'own time'),
        if(metric_type = 'nsTiming', 1e-6, 1.0)
    FROM internal.plan_metrics
    WHERE run_id IN (SELECT unnest($run_ids))
        -- Not 'duration' or 'time in aggregation build': they cover a whole pipeline.
        AND name IN (
            'shuffle write time', 'fetch wait time', 'sort time', 'scan time', 'task commit time',
            'time to build hash map', 'time to run Python workers', 'op time',
            'sort time total (min, med, max)', 'scan time total (min, med, max)'
        )
),
stage_queries AS (
    SELECT DISTINCT run_id, stage_id, execution_id AS running_execution_id
    FROM stages JOIN jobs USING (run_id, job_id)
    WHERE run_id IN (SELECT unnest($run_ids))
),
totals AS (
    SELECT
        run_id,
        stage_id,
        execution_id,
        operator_id,
        sum(total) FILTER (role = 'rows in') AS rows_in,
        sum(total) FILTER (role = 'rows out') AS rows_out,
        sum(total * scale) FILTER (role = 'own time') AS own_time_ms,
        sum(total * scale) FILTER (role = 'python') AS python_time_ms
    FROM readings JOIN internal.stage_accumulables USING (run_id, accumulable_id)
    GROUP BY ALL
)
SELECT
    run_id, stage_id, execution_id, operator_id, name, rows_in, rows_out, own_time_ms, python_time_ms
FROM totals
JOIN nodes USING (run_id, execution_id, operator_id)
LEFT JOIN stage_queries USING (run_id, stage_id)
-- A cached plan appears again in each query that reads it: credit the one that ran the stage.
QUALIFY dense_rank() OVER (
    PARTITION BY run_id, stage_id
    ORDER BY execution_id IS DISTINCT FROM running_execution_id, execution_id
) = 1;
