-- A stage had so many short tasks that starting them cost more than their work.
-- Gain: the fixed cost of the tasks that would go. That is their measured overhead, and as much
-- of their run time as an empty task takes (more with a Python worker to call).
CREATE MACRO internal.rule_tiny_tasks(run) AS TABLE
WITH thresholds AS (
    SELECT 100 AS min_tasks, 200 AS max_median_ms, 10 AS empty_jvm_ms, 60 AS empty_python_ms
),
sized AS (
    SELECT
        *,
        overhead_ms / tasks + least(median_ms, if(is_python, empty_python_ms, empty_jvm_ms))
            AS fixed_ms,
        coalesce(input_bytes, 0) + coalesce(shuffle_bytes, 0) AS data_bytes,
        greatest(2 * slots, data_bytes // 128000000) AS wanted
    FROM internal.stages_of(run), thresholds
    WHERE tasks >= min_tasks AND median_ms < max_median_ms
)
SELECT
    run_id, trial, phase, stage_id, execution_id,
    'tiny_tasks' AS rule,
    'Too many tasks, each too short' AS title,
    wall_ms * (tasks - wanted) * fixed_ms / task_ms AS gain_ms,
    format(
        '{:,} tasks ran on {} cores; the median ran for {}{}.',
        tasks, slots, internal.in_words(median_ms),
        if(median_bytes > 0, ' and read ' || format_bytes(median_bytes), '')
    ) AS evidence,
    CASE
        WHEN execution_id IS NULL OR coalesce(shuffle_bytes, 0) = 0 THEN format(
            'Make it with about {0} partitions, or call coalesce({0}) on it.', wanted
        )
        ELSE format(
            'Aim for about {} partitions, in spark.sql.shuffle.partitions (now {}) or in the '
            'repartition() before this stage.{}',
            wanted, coalesce(settings['spark.sql.shuffle.partitions'], '200'),
            CASE
                WHEN version >= 300 AND NOT is_adaptive
                    THEN ' With spark.sql.adaptive.enabled=true, Spark merges small ones itself.'
                WHEN settings['spark.sql.adaptive.coalescePartitions.enabled'] = 'false'
                    THEN ' Or set spark.sql.adaptive.coalescePartitions.enabled=true.'
                ELSE ''
            END
        )
    END AS advice
FROM sized
WHERE tasks >= 4 * wanted AND tasks * fixed_ms >= 0.3 * task_ms;
