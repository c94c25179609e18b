-- A stage waited on a task that was slow although it had no more data than the others.
-- Gain: that task at the median's speed, as far as the other tasks then allow.
CREATE MACRO internal.rule_straggler(run) AS TABLE
SELECT
    run_id, trial, phase, stage_id, execution_id,
    'straggler' AS rule,
    'One task was slow, and its data does not explain it' AS title,
    least(excess_ms, wall_ms - (task_ms - excess_ms) / slots) AS gain_ms,
    2 * slowest_gc_ms > excess_ms AS was_collecting,
    format(
        'Task {} on {} took {}{}; the median of {:,} tasks took {}. {}',
        slowest_task_id, coalesce(slowest_host, 'an unknown host'), internal.in_words(slowest_ms),
        if(was_collecting, ', much of it collecting garbage', ''),
        tasks, internal.in_words(median_ms),
        if(
            slowest_bytes + median_bytes + slowest_records = 0,
            'The log counts no input for them.',
            format('It read {:.1f} times the median''s data.', data_ratio)
        )
    ) AS evidence,
    if(
        was_collecting,
        format('If the same partition is slow in every run, raise {}.', heap_setting),
        'If the same partition is slow in every run, look in it for a costly record or a slow call.'
    ) || CASE
        WHEN regexp_matches(settings['spark.master'], '^local($|\[)') THEN ''
        WHEN settings['spark.speculation'] = 'true'
            THEN ' If not, lower spark.speculation.quantile, so that a copy starts sooner.'
        ELSE ' If not, set spark.speculation=true, so that a copy starts on another host.'
    END AS advice
FROM internal.uneven_stages(run)
WHERE NOT is_skewed;
