-- A stage had too few tasks for the cores, and nothing else used them meanwhile.
-- Gain: its work spread over all cores, if each part would still be worth a task.
CREATE MACRO internal.rule_low_parallelism(run) AS TABLE
WITH thresholds AS (SELECT 0.67 AS max_cores_used, 1000 AS min_task_ms, 200 AS shortest_part_ms)
SELECT
    run_id, trial, phase, stage_id, execution_id,
    'low_parallelism' AS rule,
    'Too few tasks for the cores' AS title,
    least(
        wall_ms - task_ms / slots,
        median_ms - warm_up_ms - greatest(median_ms * tasks / slots, shortest_part_ms)
    ) AS gain_ms,
    format(
        '{} ran on {} cores; the slowest took {}.',
        if(tasks = 1, 'Only 1 task', format('Only {} tasks', tasks)), slots,
        internal.in_words(slowest_ms)
    ) AS evidence,
    internal.resize_advice(2 * slots, execution_id, shuffle_bytes, is_adaptive, settings) || if(
        tasks = 1 AND shuffle_bytes > 0 AND execution_id IS NOT NULL,
        ' A window with no partitionBy, or a limit, also brings all rows to one task.',
        ''
    ) AS advice
FROM internal.stages_of(run), thresholds
WHERE tasks = partitions AND tasks <= max_cores_used * slots
    AND median_ms - warm_up_ms >= min_task_ms;
