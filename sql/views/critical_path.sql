-- The chain of stages and driver time that set the duration of a run, or of one trial. It is traced
-- back from the end: each stage waited for its last parent in the same job, or else for the stage
-- that ended last before it. The rows' duration_ms add up to the whole.
-- Grain: one row per position.
CREATE MACRO critical_path(run, only_trial := NULL) AS TABLE
WITH RECURSIVE spans AS (
    SELECT *, row_number() OVER (ORDER BY to_ms, from_ms DESC, stage_id) AS node
    FROM (
        FROM internal.stage_spans(run, only_trial)
        UNION ALL BY NAME
        SELECT last_ms AS from_ms, last_ms + 1 AS to_ms FROM internal.bounds_of(run, only_trial)
    )
),
last_parents AS (
    SELECT child.node, max(parent.node) AS parent_node
    -- A retry follows a failure somewhere in its job, which need not be in a parent.
    FROM (
        SELECT node, job_id, from_ms, unnest(parent_ids) AS stage_id
        FROM spans
        WHERE stage_attempt = 0
    ) AS child
    JOIN spans AS parent USING (job_id, stage_id)
    WHERE parent.to_ms <= child.from_ms
    GROUP BY child.node
),
links AS MATERIALIZED (
    SELECT node, coalesce(parent_node, ended_node) AS previous
    FROM spans
    ASOF LEFT JOIN (SELECT to_ms AS ended_ms, min(node) AS ended_node FROM spans GROUP BY to_ms)
        ON from_ms >= ended_ms
    LEFT JOIN last_parents USING (node)
),
walk(node) AS (
    SELECT max(node) FROM spans
    UNION ALL
    SELECT previous FROM walk JOIN links USING (node) WHERE previous IS NOT NULL
),
chain AS (
    SELECT *, lag(to_ms, 1, first_ms) OVER (ORDER BY node) AS ready_ms
    FROM walk JOIN spans USING (node), internal.bounds_of(run, only_trial)
),
pieces AS (
    SELECT 'stage' AS kind, stage_id, stage_attempt, name, from_ms, to_ms, first_ms, last_ms
    FROM chain
    WHERE stage_id IS NOT NULL
    UNION ALL
    SELECT 'driver', NULL, NULL, NULL, ready_ms, from_ms, first_ms, last_ms
    FROM chain
    WHERE from_ms > ready_ms
)
SELECT
    run AS run_id,
    row_number() OVER (ORDER BY pieces.from_ms) AS position,
    kind,
    stage_id,
    stage_attempt,
    coalesce(stage.phase, owner.phase) AS phase,
    pieces.name,
    epoch_ms(pieces.from_ms) AS started_at,
    pieces.to_ms - pieces.from_ms AS duration_ms,
    (pieces.to_ms - pieces.from_ms) / (last_ms - first_ms) AS share
FROM pieces
LEFT JOIN internal.stages_of(run) AS stage USING (stage_id)
ASOF LEFT JOIN (FROM internal.driver_intervals WHERE run_id = run) AS owner
    ON (pieces.from_ms + pieces.to_ms) // 2 >= owner.start_ms
ORDER BY position;
