-- The rule of attribution. While tasks run, each instant is shared equally among them; while none
-- runs, it is the driver's. Times are clipped to the run and to [since_ms, until_ms], if given.
CREATE MACRO internal.slice_time(run_ids, since_ms, until_ms) AS TABLE
WITH bounds AS (
    SELECT
        run_id,
        greatest(epoch_ms(started_at), since_ms) AS first_ms,
        greatest(first_ms, least(epoch_ms(ended_at), until_ms)) AS last_ms
    FROM runs
    WHERE run_id IN (SELECT unnest(run_ids))
),
task_spans AS (
    SELECT
        run_id,
        stage_id,
        coalesce(cores_per_slot, 1) AS cores,
        least(greatest(epoch_ms(launched_at), first_ms), last_ms) AS from_ms,
        -- A task with no end is taken to have stopped with its stage, or else with the run.
        greatest(from_ms, least(epoch_ms(coalesce(finished_at, completed_at)), last_ms)) AS to_ms,
        to_ms > from_ms OR (since_ms IS NULL AND until_ms IS NULL) AS is_inside
    FROM tasks
    JOIN bounds USING (run_id)
    LEFT JOIN internal.sized_stages(run_ids) USING (run_id, stage_id, stage_attempt)
    WHERE launched_at IS NOT NULL
),
task_edges AS (
    SELECT run_id, stage_id, cores, unnest([from_ms, to_ms]) AS at_ms, unnest([1, -1]) AS change
    FROM task_spans
    WHERE is_inside
),
-- Submitting a stage is charged to the step for whose result it was run.
submissions AS (
    SELECT DISTINCT ON (run_id, start_ms)
        run_id, from_ms AS start_ms, 'scheduling' AS cause,
        struct_pack(iteration, phase, step) AS owner
    FROM internal.stage_splits JOIN internal.stage_queues USING (run_id, stage_id)
    WHERE run_id IN (SELECT unnest(run_ids)) AND is_final
    ORDER BY run_id, start_ms, stage_id
),
intervals AS (
    SELECT
        * REPLACE (
            coalesce(owner.iteration, iteration) AS iteration,
            coalesce(owner.phase, phase) AS phase,
            -- In a loop, the driver's time that no phase claims is named after its cause.
            coalesce(owner.step, step, if(
                phase = 'other' AND iteration IS NOT NULL AND cause <> 'unknown',
                replace(cause, '_', ' '), NULL
            )) AS step
        ),
        greatest(start_ms, first_ms) AS from_ms, least(end_ms, last_ms) AS to_ms
    FROM internal.driver_spans
    JOIN bounds USING (run_id)
    LEFT JOIN submissions USING (run_id, start_ms, cause)
    WHERE to_ms > from_ms
),
instants AS (
    SELECT
        run_id, at_ms,
        sum(change)::BIGINT AS change, sum(used) AS used_change, sum(held)::BIGINT AS held_change
    FROM (
        SELECT run_id, at_ms, change, change * cores AS used, 0 AS held FROM task_edges
        UNION ALL
        SELECT run_id, unnest([from_ms, to_ms]), 0, 0, 0 FROM intervals
        UNION ALL
        SELECT run_id, at_ms, 0, 0, change FROM internal.core_changes(run_ids)
    )
    GROUP BY run_id, at_ms
),
levels AS (
    SELECT
        run_id,
        at_ms,
        coalesce(at_ms - lag(at_ms) OVER so_far, 0) AS gap_ms,
        sum(change) OVER so_far - change AS running,
        sum(held_change) OVER so_far - held_change AS held_cores,
        -- Where the log lists no executors, no slot is known to be idle.
        if(held_cores > 0, 1 - (sum(used_change) OVER so_far - used_change) / held_cores, 0)
            AS unused_share
    FROM instants
    WINDOW so_far AS (PARTITION BY run_id ORDER BY at_ms ROWS UNBOUNDED PRECEDING)
),
-- Running totals. A task's share of the time, the part of that share in which other slots stood
-- idle, and an interval's time with no task, are each the rise of one total between two moments.
clocks AS (
    SELECT
        run_id,
        at_ms,
        sum(if(running > 0, gap_ms / running, 0)) OVER so_far AS share_ms,
        sum(if(running > 0 AND unused_share > 1e-9, gap_ms / running * unused_share, 0)) OVER so_far
            AS unused_ms,
        sum(if(running > 0, 0, gap_ms)) OVER so_far AS idle_ms
    FROM levels
    WINDOW so_far AS (PARTITION BY run_id ORDER BY at_ms ROWS UNBOUNDED PRECEDING)
),
stage_shares AS (
    SELECT
        run_id,
        stage_id,
        min(at_ms) AS from_ms,
        greatest(fsum(-change * share_ms), 0) AS stage_wall_ms,
        least(greatest(fsum(-change * unused_ms), 0), stage_wall_ms) AS stage_idle_ms,
        sum(-change * at_ms) AS stage_task_ms
    FROM task_edges JOIN clocks USING (run_id, at_ms)
    GROUP BY run_id, stage_id
),
stage_queries AS (
    SELECT run_id, stage_id, arg_min(execution_id, stage_attempt) AS query_id
    FROM stages JOIN jobs USING (run_id, job_id)
    WHERE run_id IN (SELECT unnest(run_ids)) AND stages.status NOT IN ('skipped', 'pending')
    GROUP BY run_id, stage_id
)
SELECT
    * EXCLUDE (fraction, is_final, stage_wall_ms, stage_idle_ms, stage_task_ms),
    fraction * stage_idle_ms AS idle_slots_ms,
    fraction * stage_wall_ms AS wall_ms,
    0::DOUBLE AS driver_ms,
    fraction * stage_task_ms AS task_ms
FROM stage_shares
JOIN internal.stage_splits USING (run_id, stage_id)
LEFT JOIN stage_queries USING (run_id, stage_id)
UNION ALL BY NAME
SELECT
    intervals.run_id, trial, iteration, phase, step, job_group,
    cause AS driver_cause,
    execution_id AS query_id,
    is_estimated AS cause_is_estimated,
    0 AS idle_slots_ms,
    min(from_ms) AS from_ms,
    sum(at_end.idle_ms - at_start.idle_ms)::DOUBLE AS wall_ms,
    wall_ms AS driver_ms,
    0 AS task_ms
FROM intervals
-- The keys are compared as pairs. Otherwise DuckDB may join the two clocks by run_id alone, which
-- takes the square of the rows.
JOIN clocks AS at_start ON (at_start.run_id, at_start.at_ms) = (intervals.run_id, from_ms)
JOIN clocks AS at_end ON (at_end.run_id, at_end.at_ms) = (intervals.run_id, to_ms)
GROUP BY intervals.run_id, trial, iteration, phase, step, job_group, cause, execution_id,
    is_estimated
HAVING wall_ms > 0
UNION ALL BY NAME
SELECT
    run_id, trial, iteration, phase, step, job_group,
    step_order AS declared_order,
    at_ms AS from_ms,
    records_in AS stated_records_in,
    records_out AS stated_records_out,
    0 AS wall_ms,
    0 AS driver_ms,
    0 AS idle_slots_ms,
    0 AS task_ms
FROM internal.declarations JOIN bounds USING (run_id)
WHERE at_ms BETWEEN coalesce(since_ms, at_ms) AND coalesce(until_ms, at_ms);

-- Every millisecond of each run, with its owner. All timing views are sums over this table.
-- Grain: one row per stage split, per driver place and cause, and per declaration.
CREATE TABLE internal.time_slices (
    run_id VARCHAR NOT NULL,    -- see runs
    trial INTEGER,              -- 0 outside any trial
    iteration INTEGER,          -- NULL outside a loop
    phase VARCHAR,              -- the owner
    step VARCHAR,               -- NULL for what no step claims
    job_group VARCHAR,          -- of the job, or of the open phase
    stage_id INTEGER,           -- NULL for driver time
    execution_id BIGINT,        -- for a SQL operator, see sql_operators
    operator_id INTEGER,        -- for a SQL operator, see sql_operators
    from_ms BIGINT,             -- when it begins, since the Unix epoch
    wall_ms DOUBLE,             -- its share of the run's duration
    driver_ms DOUBLE,           -- the part of wall_ms with no task running
    task_ms DOUBLE,             -- summed over tasks, which overlap
    idle_slots_ms DOUBLE,       -- the part of wall_ms that stands for slots with nothing to run
    driver_cause VARCHAR,       -- for driver time, see internal.causes
    cause_is_estimated BOOLEAN,  -- see internal.driver_spans
    query_id BIGINT,            -- the execution_id of the stage's query, or of the open one
    step_order BIGINT,          -- see internal.stage_splits
    declared_order BIGINT,      -- see internal.declarations
    records_in BIGINT,          -- see internal.stage_splits
    records_out BIGINT,         -- see internal.stage_splits
    io_records_in BIGINT,       -- see internal.stage_splits
    io_records_out BIGINT,      -- see internal.stage_splits
    stated_records_in BIGINT,   -- see internal.declarations
    stated_records_out BIGINT,  -- see internal.declarations
    step_is_estimated BOOLEAN,  -- see internal.stage_splits
    phase_is_estimated BOOLEAN  -- see internal.stage_splits
);

INSERT INTO internal.time_slices BY NAME
FROM internal.slice_time($run_ids, NULL::BIGINT, NULL::BIGINT)
ORDER BY run_id;
