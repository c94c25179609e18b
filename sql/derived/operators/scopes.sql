-- The last node below each node of a plan, and below its first child. Nodes are numbered depth
-- first, so a node and those below it are the range from operator_id to last_id.
-- Grain: one row per (run_id, execution_id, operator_id).
CREATE MACRO internal.plan_subtrees(run_ids) AS TABLE
-- The queries of a loop have the same tree, so only the first of them is walked.
WITH trees AS (
    SELECT run_id, execution_id, min(execution_id) OVER (
        PARTITION BY run_id, sum(hash((operator_id::BIGINT << 32) + depth))
    ) AS first_id
    FROM internal.plan_nodes
    WHERE run_id IN (SELECT unnest(run_ids))
    GROUP BY run_id, execution_id
),
nodes AS (
    SELECT
        run_id, execution_id, operator_id, depth,
        lead(depth, 1, 0) OVER (PARTITION BY run_id, execution_id ORDER BY operator_id)
            AS next_depth
    FROM internal.plan_nodes
    SEMI JOIN (FROM trees WHERE execution_id = first_id) USING (run_id, execution_id)
    WHERE run_id IN (SELECT unnest(run_ids))
),
-- A leaf ends one subtree at each depth from its own up to the next node's.
ends AS (
    SELECT
        run_id, execution_id, operator_id AS last_id,
        unnest(range(next_depth, depth + 1)) AS depth
    FROM nodes
),
subtrees AS (
    SELECT
        nodes.run_id, nodes.execution_id AS first_id, operator_id, last_id,
        lead(last_id) OVER (PARTITION BY nodes.run_id, nodes.execution_id ORDER BY operator_id)
            AS left_last_id
    FROM nodes
    ASOF JOIN ends ON nodes.run_id = ends.run_id AND nodes.execution_id = ends.execution_id
        AND nodes.depth = ends.depth AND operator_id <= last_id
)
SELECT run_id, execution_id, operator_id, last_id, left_last_id
FROM trees JOIN subtrees USING (run_id, first_id);

-- A timer that includes an operator's children makes a scope: the operators in it took that time
-- together. Scopes nest, and the outermost is the stage, which is scope -1. An aggregate's timer
-- stops once its input is read, so the rest of its work lies in the scope around its own.
-- Grain: one row per (run_id, stage_id, operator_id), and a second for the scope that it opens.
CREATE MACRO internal.operator_scopes(run_ids) AS TABLE
WITH operators AS (
    SELECT run_id, stage_id, execution_id, operator_id, kind, total_time_ms, total_covers
    FROM internal.operator_readings
    WHERE run_id IN (SELECT unnest(run_ids))
),
timed AS (
    SELECT
        run_id, stage_id, operator_id,
        -- A hash join times only the side from which it builds its table.
        kind = 'hash join' AND contains(description, 'BuildLeft') AS only_left,
        if(kind = 'hash join' AND NOT only_left, left_last_id, operator_id) + 0.5 AS opens_at,
        if(only_left, left_last_id, last_id) + 0.25 AS closes_at
    FROM operators
    JOIN internal.plan_subtrees(run_ids) USING (run_id, execution_id, operator_id)
    JOIN internal.plan_nodes USING (run_id, execution_id, operator_id)
    WHERE total_time_ms IS NOT NULL AND opens_at < closes_at
),
-- Walk through each stage's operators, and count the scopes that are open at each.
walk AS (
    SELECT *, sum(change) OVER (PARTITION BY run_id, stage_id ORDER BY position) AS level
    FROM (
        SELECT run_id, stage_id, operator_id, operator_id AS position, 0 AS change FROM operators
        UNION ALL
        SELECT run_id, stage_id, operator_id, unnest([opens_at, closes_at]), unnest([1, -1])
        FROM timed
    )
)
SELECT
    run_id, stage_id, operator_id,
    change = 1 AS is_inside,
    coalesce(last_value(if(change = 1, operator_id, NULL) IGNORE NULLS) OVER (
        PARTITION BY run_id, stage_id, level ORDER BY position
    ), -1) AS scope
FROM walk
WHERE change >= 0;
