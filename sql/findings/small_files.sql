-- A stage read or wrote many files so small that opening them cost more than their contents.
-- Gain: the stage's time, less what its bytes would take in large files; at most a slow store's
-- cost for each file, since the stage may do other work too.
CREATE MACRO internal.rule_small_files(run) AS TABLE
WITH thresholds AS (
    SELECT 100 AS min_files, 1e6 AS max_bytes, 20e3 AS bytes_per_ms, 100 AS max_file_ms
),
counted AS NOT MATERIALIZED (
    SELECT
        run_id, execution_id, operator_id,
        bool_or(name = 'number of written files') AS is_write,
        max(driver_value) FILTER (name LIKE 'number of %files%') AS files,
        max(driver_value) FILTER (name NOT LIKE 'number of %') AS bytes
    FROM internal.plan_metrics
    WHERE (run IS NULL OR run_id = run) AND driver_value < 1e14 AND name IN (
        'number of files', 'number of files read', 'size of files read',
        'number of written files', 'written output'
    )
    GROUP BY run_id, execution_id, operator_id
),
-- Each is placed in the stage that ran the operator; a write, in its query's last stage.
placed AS (
    SELECT run_id, stage_id, operator_id, is_write, files, bytes
    FROM counted JOIN internal.stage_operators USING (run_id, execution_id, operator_id)
    WHERE NOT is_write
    UNION ALL
    SELECT run_id, max(stage_id), operator_id, is_write, files, bytes
    FROM counted JOIN internal.stages_of(run) USING (run_id, execution_id)
    WHERE is_write
    GROUP BY run_id, execution_id, operator_id, is_write, files, bytes
    UNION ALL
    SELECT run_id, stage_id, NULL, false, tasks, input_bytes
    FROM internal.stages_of(run)
    WHERE reads_files
)
SELECT
    run_id, trial, phase, stage_id, execution_id, operator_id,
    'small_files' AS rule,
    if(is_write, 'The output is many small files', 'The input is many small files') AS title,
    if(is_write, 'write', 'read') AS topic,
    'tiny_tasks' AS explains,
    coalesce(bytes, input_bytes) AS file_bytes,
    wall_ms * least(task_ms - file_bytes / bytes_per_ms, files * max_file_ms) / task_ms AS gain_ms,
    format(
        '{} {:,} {} of {} on average, in {}.',
        if(is_write, 'It wrote', 'It read'), files, if(operator_id IS NULL, 'splits', 'files'),
        format_bytes(file_bytes // files), internal.in_words(wall_ms)
    ) AS evidence,
    if(
        is_write,
        'Before writing, repartition by the columns of partitionBy(), or coalesce(), so that files '
        'come near 128 MiB.',
        'Compact them into files of about 128 MiB, and have their writer repartition first.'
    ) || if(operator_id IS NULL, ' If they are parts of a file, lower minPartitions.', '') AS advice
FROM placed JOIN internal.stages_of(run) USING (run_id, stage_id), thresholds
WHERE files >= min_files AND file_bytes < files * max_bytes;
