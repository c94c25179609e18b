-- The task attempts that do not count towards rows and records: each partition counts once, by
-- its first success, or else by its last attempt.
CREATE MACRO internal.superseded_tasks(run_ids) AS TABLE
WITH attempts AS (
    SELECT
        run_id,
        stage_id,
        task_id,
        status = 'succeeded' AS succeeded,
        -- Before Spark 3.4 only the position within one stage attempt is logged.
        coalesce(partition_id, (stage_attempt::BIGINT << 32) + task_index) AS slot,
        attempt > 0 OR stage_attempt > 0 AS is_retry
    FROM tasks
    WHERE run_id IN (SELECT unnest(run_ids)) AND status <> 'running'
)
SELECT run_id, task_id
FROM attempts SEMI JOIN (FROM attempts WHERE is_retry) USING (run_id, stage_id)
QUALIFY row_number() OVER (
    PARTITION BY run_id, stage_id, slot ORDER BY succeeded DESC, if(succeeded, task_id, -task_id)
) > 1;

-- SQL metrics and the user's accumulators, totalled with each partition counted once.
-- Grain: one row per (run_id, stage_id, accumulable_id).
CREATE TABLE internal.stage_accumulables (
    run_id VARCHAR NOT NULL,  -- see runs
    stage_id INTEGER,         -- see stages
    accumulable_id BIGINT,    -- see accumulables
    name VARCHAR,             -- its name
    total DOUBLE,             -- in Spark's own unit
    positive_updates BIGINT   -- how many tasks gave more than 0
);

INSERT INTO internal.stage_accumulables
WITH wanted AS (
    FROM internal.accumulators
    WHERE run_id IN (SELECT unnest($run_ids)) AND NOT starts_with(name, 'internal.metrics.')
),
-- Narrowed by the id alone first: that is far cheaper, and drops three rows in four.
updates AS (
    FROM (FROM internal.updates UNION ALL BY NAME FROM internal.text_updates)
    WHERE accumulable_id IN (SELECT accumulable_id FROM wanted)
        AND run_id IN (SELECT unnest($run_ids))
        AND update >= 0  -- a negative size or time means that it was not set
),
counted_tasks AS (
    SELECT run_id, task_id, stage_id
    FROM tasks ANTI JOIN internal.superseded_tasks($run_ids) USING (run_id, task_id)
    WHERE run_id IN (SELECT unnest($run_ids))
),
totals AS (
    SELECT run_id, stage_id, accumulable_id, sum(update) AS total, count(nullif(update, 0)) AS tasks
    FROM updates JOIN counted_tasks USING (run_id, task_id)
    GROUP BY run_id, stage_id, accumulable_id
)
SELECT run_id, stage_id, accumulable_id, name, total, tasks
FROM totals JOIN wanted USING (run_id, accumulable_id);
