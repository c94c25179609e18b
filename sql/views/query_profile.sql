-- The profile of a query: its operators with their stages, time, rows and bytes. The plan's graph
-- on a page and `sparklog queries --plan` both show these rows.

-- The stages in which each operator of the named relation ran, and the one that it belongs to. That
-- is its pipeline's stage, so an exchange belongs to the stage that wrote it. Operators below a
-- sort also run in a stage that samples their rows, and that stage is the earlier one.
-- Grain: one row per (execution_id, operator_id).
CREATE MACRO internal.operator_stages_of(run, shapes) AS TABLE
WITH ran AS (
    SELECT
        execution_id, operator_id, pipeline_id, stage_id,
        -- The stage that reads a shuffle has a reading of it too, but with no rows going in.
        shape.kind <> 'shuffle' OR pipeline_id <> operator_id OR rows_in IS NOT NULL AS is_own
    FROM query_table(shapes) AS shape
    JOIN (FROM internal.operator_readings WHERE run_id = run) USING (execution_id, operator_id)
),
pipeline_stages AS (
    SELECT execution_id, pipeline_id, arg_max(stage_id, (operators, stage_id)) AS pipeline_stage_id
    FROM (
        SELECT execution_id, pipeline_id, stage_id, count(*) AS operators
        FROM ran WHERE is_own GROUP BY ALL
    )
    GROUP BY execution_id, pipeline_id
),
-- Failed tasks report no metrics, but their stage's RDDs name the generated code that they ran.
failed_stages AS (
    SELECT execution_id, pipeline_id, max(stage_id) AS failed_stage_id
    FROM (SELECT job_id, stage_id FROM stages WHERE run_id = run AND status = 'failed')
    JOIN (SELECT job_id, execution_id FROM jobs WHERE run_id = run) USING (job_id)
    JOIN (SELECT stage_id, scope AS name FROM rdds WHERE run_id = run) USING (stage_id)
    JOIN (
        SELECT execution_id, name, operator_id + 1 AS operator_id  -- its only child
        FROM internal.plan_nodes WHERE run_id = run AND name LIKE 'WholeStageCodegen (%'
    ) USING (execution_id, name)
    JOIN query_table(shapes) USING (execution_id, operator_id)
    GROUP BY execution_id, pipeline_id
),
own_stages AS (
    SELECT
        execution_id, operator_id,
        list(stage_id ORDER BY stage_id) AS stage_ids,
        list(stage_id) FILTER (is_own) AS own_ids
    FROM ran
    GROUP BY execution_id, operator_id
)
SELECT
    execution_id, operator_id, stage_ids,
    coalesce(
        if(NOT list_contains(own_ids, pipeline_stage_id), list_max(own_ids), pipeline_stage_id),
        failed_stage_id
    ) AS stage_id
FROM query_table(shapes)
LEFT JOIN failed_stages USING (execution_id, pipeline_id)
LEFT JOIN pipeline_stages USING (execution_id, pipeline_id)
LEFT JOIN own_stages USING (execution_id, operator_id);

-- The rows and bytes that leave each operator of the named relation. One that counts no rows, such
-- as a sort, gives as many as it takes. A reused exchange gives what its original gave.
-- Grain: one row per (execution_id, operator_id).
CREATE MACRO internal.operator_outputs_of(run, shapes) AS TABLE
WITH metrics AS MATERIALIZED (
    SELECT execution_id, operator_id, accumulable_id, meaning, value
    FROM sql_metrics JOIN internal.metric_meanings ON metric = name
    WHERE run_id = run AND execution_id IN (SELECT execution_id FROM query_table(shapes))
        AND value IS NOT NULL
),
own AS (
    SELECT
        execution_id, operator_id,
        max(value) FILTER (meaning IN ('rows written', 'rows produced')) AS written_rows,
        max(value) FILTER (meaning = 'output rows') AS own_rows,
        max(value) FILTER (meaning = 'bytes written') AS written_bytes,
        max(value) FILTER (meaning = 'data size') AS data_bytes,
        max(value) FILTER (meaning = 'spill size') AS spill_bytes
    FROM metrics
    GROUP BY execution_id, operator_id
),
passed_on AS (
    SELECT execution_id, counter.operator_id, sum(value) AS passed_rows
    FROM (
        SELECT execution_id, operator_id, unnest(output_counters) AS accumulable_id
        FROM query_table(shapes)
        WHERE kind IN ('project', 'sort', 'conversion', 'window', 'shuffle', 'wrapper', 'passing')
            AND NOT contains(name, 'Limit')
    ) AS counter
    JOIN metrics USING (execution_id, accumulable_id)
    GROUP BY ALL
),
outputs AS (
    SELECT
        execution_id, operator_id, reuses_id, spill_bytes,
        coalesce(if(kind = 'top rows', NULL, written_rows), own_rows, passed_rows) AS output_rows,
        coalesce(
            file_bytes,
            if(kind IN ('shuffle', 'broadcast'), coalesce(written_bytes, data_bytes), NULL)
        ) AS output_bytes
    FROM query_table(shapes)
    LEFT JOIN own USING (execution_id, operator_id)
    LEFT JOIN passed_on USING (execution_id, operator_id)
    LEFT JOIN (FROM internal.file_counts WHERE run_id = run) USING (execution_id, operator_id)
)
SELECT
    it.execution_id, it.operator_id,
    try_cast(coalesce(it.output_rows, original.output_rows) AS BIGINT) AS output_rows,
    try_cast(coalesce(it.output_bytes, original.output_bytes) AS BIGINT) AS output_bytes,
    try_cast(it.spill_bytes AS BIGINT) AS spill_bytes
FROM outputs AS it
LEFT JOIN outputs AS original
    ON (original.execution_id, original.operator_id) = (it.execution_id, it.reuses_id);

-- query_profile for a list of queries, without the findings.
-- Grain: one row per (execution_id, operator_id) that is shown.
CREATE MACRO internal.query_profiles(run, queries) AS TABLE
WITH shapes_ AS MATERIALIZED (
    FROM internal.query_operators([run])
    JOIN (FROM internal.plan_nodes WHERE run_id = run) USING (run_id, execution_id, operator_id)
    LEFT JOIN (FROM internal.plan_tables WHERE run_id = run)
        USING (run_id, execution_id, operator_id)
    WHERE execution_id IN (SELECT unnest(queries)) AND pipeline_id IS NOT NULL
),
times AS (
    SELECT execution_id, operator_id, wall_ms, task_ms, method, phase
    FROM internal.operator_totals
    WHERE run_id = run
)
SELECT
    run_id, execution_id, operator_id, shown_parent_id AS parent_id, pipeline_id, reuses_id,
    stage_id, stage_ids, short_name AS name, kind, detail, table_name, filters,
    wall_ms,
    wall_ms / nullif(sum(wall_ms) OVER (PARTITION BY execution_id), 0) AS share,
    task_ms, method, phase, output_rows, output_bytes, spill_bytes,
    plain_description AS description
FROM shapes_
JOIN internal.operator_stages_of(run, 'shapes_') USING (execution_id, operator_id)
JOIN internal.operator_outputs_of(run, 'shapes_') USING (execution_id, operator_id)
LEFT JOIN times USING (execution_id, operator_id);

-- The titles of the findings that blame each operator of one query.
-- Grain: one row per operator that a finding blames.
CREATE MACRO internal.operator_findings(run, execution) AS TABLE
SELECT operator_id, list(title ORDER BY position) AS findings
FROM findings_within(run)
WHERE execution_id = execution AND operator_id IS NOT NULL
GROUP BY operator_id;

-- One query's final plan, from the root down, with each operator's stage, time, rows and bytes.
-- Wrappers such as WholeStageCodegen are left out. The columns are listed in docs/query-profile.md.
-- Grain: one row per operator.
CREATE MACRO query_profile(run, execution) AS TABLE
SELECT
    operator_id,   -- see sql_operators
    parent_id,     -- the operator that takes its output; NULL for the root
    stage_id,      -- the stage that ran it; for an exchange, the stage that wrote it
    name,          -- such as HashAggregate
    detail,        -- its table, join keys, filter or grouping, in a few words
    filters,       -- for a scan, the filters that Spark gave it
    wall_ms,       -- its share of the run's duration
    share,         -- of the time of all the query's operators, from 0 to 1
    task_ms,       -- its share of its stages' task time
    method,        -- measured by its timers, or estimated by a cost model
    output_rows,   -- the rows that leave it
    output_bytes,  -- what it shuffled, broadcast or wrote; for a scan, the size of its files
    spill_bytes,   -- at the data's size in memory
    reuses_id,     -- for a reused exchange or subquery, the operator that did the work
    findings       -- the titles of the findings that blame it; see findings
FROM internal.query_profiles(run, [execution])
LEFT JOIN internal.operator_findings(run, execution) USING (operator_id)
ORDER BY operator_id;
