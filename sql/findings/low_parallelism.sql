-- A stage had too few tasks for the slots, and nothing else used them meanwhile.
-- Gain: the run replayed with its work spread over all slots.
CREATE MACRO internal.rule_low_parallelism(run) AS TABLE
WITH thresholds AS (SELECT 0.6 AS max_slots_used, 1000 AS min_task_ms, 200 AS shortest_part_ms)
SELECT
    run_id, stage_id,
    'low_parallelism' AS rule,
    'Too few tasks for the cores' AS title,
    true AS resizes,
    concat_ws(' ', sized_by, sizing_call, source, user_line) AS topic,
    ['spill', 'gc', 'huge_partitions', 'needless_shuffle', 'text_format'] AS explains,
    'spread' AS replayed,
    least(idle_ms, median_ms - greatest(median_ms * tasks / slots, shortest_part_ms))
        AS estimate_ms,
    -- A cold JVM is slow to start on any number of tasks.
    -warm_up_ms * (1 - tasks / allowed_slots) AS gain_ms,
    format(
        '{} where {:,} could run at once, and took {}. {}',
        if(tasks = 1, 'Only 1 task ran', format('Only {} tasks ran', tasks)), allowed_slots,
        internal.in_words(slowest_ms),
        CASE sized_by
            WHEN 'coalesce' THEN 'The number of tasks comes from ' || sizing_call || '.'
            WHEN 'repartition' THEN 'The number of tasks comes from ' || sizing_call || '.'
            WHEN 'window' THEN 'The plan has a window with no partition.'
            WHEN 'unsplittable'
                THEN 'Spark could not split ' || coalesce(source, 'the input') || '.'
            WHEN 'shuffle partitions' THEN 'The number of tasks is set for all shuffles.'
            ELSE ''
        END
    ).trim() AS evidence
FROM internal.shaped_stages(run), thresholds
WHERE tasks = partitions AND tasks <= max_slots_used * allowed_slots
    AND slowest_ms - warm_up_ms >= min_task_ms AND median_ms >= slowest_ms / 4;
