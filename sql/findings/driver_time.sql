-- No stage was running, because the driver was busy with the user's code or with planning.
-- Gain: the pauses, less what Spark ordinarily needs to warm up and to submit a stage.
CREATE MACRO internal.rule_driver_time(run) AS TABLE
WITH thresholds AS (
    SELECT 150 AS usual_pause_ms, 3000 AS long_pause_ms, 8000 AS first_query_ms,
        4000 AS sql_warm_up_ms
),
pauses AS (
    SELECT
        *,
        code_ms + planning_ms + results_ms + catalog_ms AS pause_ms,
        pause_ms - if(starts_sql, first_query_ms, usual_pause_ms) AS excess_ms,
        bool_or(starts_sql) OVER (PARTITION BY run_id) AS has_sql
    FROM internal.pauses_of(run), thresholds
    QUALIFY excess_ms > 0 AND coalesce(after_stage_id, before_stage_id) IS NOT NULL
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
    warmed.run_id, warmed.trial, warmed.phase, gain_ms, subject,
    if(2 * planning_ms > pause_ms, before_execution_id, NULL) AS execution_id,
    'driver_time' AS rule,
    'The executors waited for the driver' AS title,
    coalesce(user_line, name) AS next_call,
    format(
        'The driver took {} with no task running, {}.',
        internal.in_words(pause_ms),
        if(
            stage_id IS NULL, 'after the last stage',
            format('before stage {} ({})', stage_id, next_call)
        )
    ) AS evidence,
    CASE
        WHEN pause_ms < long_pause_ms
            THEN 'Each action pays for planning and a round trip. Run fewer, larger jobs, or '
                'submit independent ones from several threads.'
        WHEN 2 * planning_ms > pause_ms
            THEN 'Spark was preparing the query: planning it, and finding the files and splits of '
                'its tables. Read fewer files and partitions, and cut a long plan with '
                'localCheckpoint().'
        WHEN 2 * catalog_ms > pause_ms
            THEN 'That time went to commands such as CREATE TABLE, which wait for the catalog. Run '
                'fewer of them.'
        WHEN stage_id IS NULL
            THEN 'Stop the session as soon as Spark''s work is done, so that the cluster does not '
                'wait for the rest of your code.'
        ELSE 'The log does not show what the driver did, so the gain is an upper limit. Profile '
            'your code before that call: move loops over data into tasks, and overlap waits with '
            'jobs by using threads.'
    END AS advice
FROM warmed
LEFT JOIN internal.stages_of(run) AS stage
    ON (stage.run_id, stage_id) = (warmed.run_id, before_stage_id)
-- A stream's batches each pay for planning, and have rules of their own.
WHERE is_batch IS NOT true OR pause_ms >= long_pause_ms;
