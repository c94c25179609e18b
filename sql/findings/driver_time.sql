-- No stage was running, because the driver was busy or waiting.
-- Gain: the pauses, less what Spark ordinarily needs to start, to warm up and to submit a stage.
-- Shells and streams wait between queries on purpose, so only their pauses inside one count.
CREATE MACRO internal.rule_driver_time(run) AS TABLE
WITH thresholds AS (
    SELECT
        150 AS usual_pause_ms, 3000 AS long_pause_ms, 15000 AS startup_ms, 3000 AS shutdown_ms,
        8000 AS first_query_ms, 4000 AS sql_warm_up_ms
),
stages_then_end AS (
    SELECT run_id, stage_id, name, execution_id, from_ms, to_ms FROM internal.stages_of(run)
    UNION ALL
    SELECT run_id, NULL, NULL, NULL, last_ms, last_ms FROM internal.run_facts
    WHERE run IS NULL OR run_id = run
),
gaps AS (
    SELECT
        *,
        max(to_ms) OVER earlier AS idle_from_ms,
        coalesce(execution_id = arg_max_null(execution_id, to_ms) OVER earlier, false) AS in_query,
        execution_id IS NOT NULL AND count(execution_id) OVER earlier = 0 AS starts_sql,
        count(execution_id) OVER (PARTITION BY run_id) > 0 AS has_sql
    FROM stages_then_end
    WINDOW earlier AS (
        PARTITION BY run_id ORDER BY from_ms, stage_id
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),
pauses AS (
    SELECT
        *,
        least(from_ms, last_ms) - coalesce(idle_from_ms, ready_ms) AS pause_ms,
        from_ms - pause_ms // 2 AS middle_ms,
        pause_ms - CASE
            WHEN idle_from_ms IS NULL THEN startup_ms
            WHEN stage_id IS NULL THEN shutdown_ms
            WHEN starts_sql THEN first_query_ms
            ELSE usual_pause_ms
        END AS excess_ms
    FROM gaps JOIN internal.run_facts USING (run_id), thresholds
    WHERE excess_ms > 0 AND coalesce(idle_from_ms, stage_id) IS NOT NULL AND NOT has_gaps
        AND (in_query OR NOT (is_interactive OR is_streaming))
),
-- A cold JVM plans its first queries slowly, so the first short pauses are forgiven.
warmed AS (
    SELECT *, if(pause_ms >= long_pause_ms, excess_ms, least(
        excess_ms,
        sum(excess_ms) FILTER (pause_ms < long_pause_ms) OVER (PARTITION BY run_id ORDER BY from_ms)
            - if(has_sql, sql_warm_up_ms, 0)
    )) AS gain_ms
    FROM pauses
)
SELECT
    warmed.run_id, trial, phase, gain_ms,
    if(in_query, execution_id, NULL) AS execution_id,
    'driver_time' AS rule,
    'The executors waited for the driver' AS title,
    format(
        'No task ran for {}, {}.',
        internal.in_words(pause_ms),
        if(stage_id IS NULL, 'after the last stage', format('before stage {} ({})', stage_id, name))
    ) AS evidence,
    CASE
        WHEN in_query
            THEN 'Spark was planning, listing files or broadcasting. Shorten long plans with '
                'localCheckpoint(), and read fewer files and partitions.'
        WHEN idle_from_ms IS NULL
            THEN 'That is more than start-up takes. Look at what the driver does before its first '
                'job, such as listing files or loading a model.'
        WHEN stage_id IS NULL
            THEN 'Stop the session as soon as Spark''s work is done, and see what the driver does '
                'last: committing many output files is slow on object stores.'
        WHEN pause_ms < long_pause_ms
            THEN 'Each action pays for planning and a round trip. Run fewer, larger jobs, submit '
                'independent ones from threads, and cut long plans with localCheckpoint().'
        ELSE 'Profile the driver''s code before that call. Move loops over collected data into '
            'tasks, and overlap waits with jobs by using threads.'
    END AS advice
FROM warmed
ASOF JOIN internal.driver_intervals AS owner
    ON owner.run_id = warmed.run_id AND middle_ms >= owner.start_ms;

-- Why a run or trial that is largely driver time may have no such finding. At most one row.
CREATE MACRO internal.excused_driver_time(run, only_trial) AS TABLE
WITH totals AS (
    SELECT sum(driver_ms) AS driver_ms, sum(wall_ms) AS wall_ms
    FROM internal.time_slices
    WHERE run_id = run AND (only_trial IS NULL OR trial = only_trial)
)
SELECT driver_ms, CASE
    WHEN has_gaps THEN 'events are missing from the log, so tasks may have run then'
    WHEN is_interactive THEN 'this is a shell or notebook, which waits for its user between queries'
    WHEN is_streaming THEN 'a stream waits for its trigger between batches'
    ELSE 'it is within what Spark needs to get executors, start up, plan its first queries and stop'
END AS reason
FROM totals, internal.run_facts
WHERE run_id = run AND driver_ms >= greatest(2000, wall_ms / 4)
    AND EXISTS (FROM internal.stages_of(run));
