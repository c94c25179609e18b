-- A stage waited on a task that had far more data than the others.
-- Gain: the same work, spread evenly over the stage's tasks and the cores that stood idle.
CREATE MACRO internal.rule_skew(run) AS TABLE
SELECT
    run_id, trial, phase, stage_id, execution_id,
    'skew' AS rule,
    'One task had far more data than the rest' AS title,
    least(slowest_ms - warm_up_ms - run_ms / tasks, wall_ms - task_ms / slots) AS gain_ms,
    format(
        'Task {} took {} for {} ({:,} records); the median of {:,} tasks took {} for {} ({:,}).',
        slowest_task_id, internal.in_words(slowest_ms), format_bytes(slowest_bytes),
        slowest_records, tasks, internal.in_words(median_ms), format_bytes(median_bytes),
        median_records
    ) AS evidence,
    CASE
        WHEN coalesce(shuffle_bytes, 0) = 0
            THEN 'The input is uneven. Write it in smaller files or row groups, in a format that '
                'can be split (not gzip), or repartition before the costly step.'
        WHEN execution_id IS NULL
            THEN 'Combine before the shuffle (reduceByKey, not groupByKey), or salt the hot keys: '
                'add a small random number to the key, and merge the parts afterwards.'
        ELSE 'Filter out the hot key if it is NULL or a default; else salt it, by adding a small '
            'random number to the key.' || CASE
            WHEN has_join IS NOT true THEN ''
            WHEN version < 300 THEN ' Or broadcast the smaller side of the join.'
            WHEN NOT is_adaptive THEN ' Or set spark.sql.adaptive.enabled=true to split the join.'
            WHEN settings['spark.sql.adaptive.skewJoin.enabled'] = 'false'
                THEN ' Or set spark.sql.adaptive.skewJoin.enabled=true to split the join.'
            ELSE format(
                ' Or have Spark split the join: set advisoryPartitionSizeInBytes and skewJoin.'
                'skewedPartitionThresholdInBytes, both under spark.sql.adaptive, well below {}.',
                format_bytes(slowest_bytes)
            )
        END
    END AS advice
FROM internal.uneven_stages(run)
WHERE is_skewed;
