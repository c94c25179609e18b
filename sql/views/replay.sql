-- The bounds of a run or trial, and its size: the most cores that it had at once, or else, if the
-- log lists no executors, the most tasks that ran at once.
CREATE MACRO internal.replay_setting(run, only_trial) AS TABLE
WITH changes AS (
    SELECT false AS is_tasks, added_at AS since, removed_at AS until, cores
    FROM executors
    WHERE run_id = run AND cores > 0
    UNION ALL
    SELECT true, launched_at, finished_at, 1 FROM tasks WHERE run_id = run
),
levels AS (
    SELECT is_tasks, sum(change) OVER (PARTITION BY is_tasks ORDER BY moment) AS level
    FROM (
        SELECT is_tasks, unnest([since, until]) AS moment, unnest([cores, -cores]) AS change
        FROM changes
    )
),
most AS (SELECT coalesce(max(level) FILTER (NOT is_tasks), max(level)) AS cores FROM levels)
SELECT bounds.*, greatest(cores, task_cpus)::BIGINT AS cores, task_cpus
FROM internal.bounds_of(run, only_trial) AS bounds, most, internal.run_facts
WHERE run_id = run;

-- Each stage attempt as `sparklog predict` replays it, in the order of submission.
CREATE MACRO internal.replay_stages(run, only_trial) AS TABLE
WITH spans AS (FROM internal.stage_spans(run, only_trial)),
clipped AS (
    SELECT
        stage_id, stage_attempt, task_index, executor_id, speculative, scheduler_delay_ms,
        least(greatest(epoch_ms(launched_at), from_ms), to_ms) AS launch_ms,
        greatest(launch_ms, least(epoch_ms(finished_at), to_ms)) AS finish_ms
    FROM tasks JOIN spans USING (run_id, stage_id, stage_attempt)
    WHERE run_id = run AND launched_at IS NOT NULL
),
-- The driver hands a core on before it has recorded the last task's end. On an executor with n
-- slots, the k-th task to end had given up its slot by the (k + n)-th launch.
handovers AS (
    SELECT
        executor_id,
        row_number() OVER (PARTITION BY executor_id ORDER BY launch_ms) - cores // task_cpus
            AS turn,
        launch_ms AS handover_ms
    FROM clipped
    JOIN (FROM executors JOIN internal.run_facts USING (run_id) WHERE run_id = run)
        USING (executor_id)
),
attempts AS (
    SELECT *, least(finish_ms, greatest(
        coalesce(handover_ms, finish_ms), finish_ms - coalesce(scheduler_delay_ms, 0), launch_ms
    )) - launch_ms AS held_ms
    FROM (
        SELECT *, row_number() OVER (PARTITION BY executor_id ORDER BY finish_ms, launch_ms) AS turn
        FROM clipped
    )
    LEFT JOIN handovers USING (executor_id, turn)
    -- A copy runs beside its original, which stops when either is done.
    WHERE speculative IS NOT true
),
-- A retry cannot start before the attempt that failed, so together they are one task.
chains AS (
    SELECT
        stage_id, stage_attempt, task_index,
        min(launch_ms) AS launch_ms,
        max(finish_ms) AS finish_ms,
        sum(held_ms)::BIGINT AS task_ms
    FROM attempts
    GROUP BY stage_id, stage_attempt, task_index
),
work AS (
    SELECT
        stage_id, stage_attempt,
        max(launch_ms) AS last_launch_ms,
        max(finish_ms) AS last_finish_ms,
        list(task_ms ORDER BY launch_ms, task_index) AS task_ms
    FROM chains
    GROUP BY stage_id, stage_attempt
),
silences AS (
    SELECT launch_ms AS until_ms, coalesce(max(finish_ms) OVER (
        ORDER BY launch_ms, finish_ms ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    ), 0) AS since_ms
    FROM clipped
    QUALIFY until_ms > since_ms
),
-- A stage's wait with no task running anywhere is kept; its wait for a busy core is replayed.
stalls AS (
    SELECT stage_id, stage_attempt, sum(until_ms - greatest(since_ms, from_ms))::BIGINT AS stall_ms
    FROM spans
    JOIN work USING (stage_id, stage_attempt)
    JOIN silences ON until_ms > from_ms AND until_ms <= last_launch_ms
    GROUP BY stage_id, stage_attempt
)
SELECT
    stage_id, job_id, parent_ids, from_ms, to_ms,
    if(task_ms IS NULL, to_ms - from_ms, coalesce(stall_ms, 0)) AS stall_ms,
    coalesce(to_ms - last_finish_ms, 0) AS tail_ms,
    coalesce(task_ms, []) AS task_ms
FROM spans
LEFT JOIN work USING (stage_id, stage_attempt)
LEFT JOIN stalls USING (stage_id, stage_attempt)
ORDER BY from_ms, stage_id, stage_attempt;
