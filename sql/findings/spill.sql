-- Tasks ran out of execution memory and went through the disk.
-- Gain: Spark does not time spills, so each byte is costed at a fixed rate, for being written and
-- read back, up to half of the stage.
CREATE MACRO internal.rule_spill(run) AS TABLE
WITH thresholds AS (SELECT 50e3 AS disk_bytes_per_ms, 0.5 AS max_share)
SELECT
    run_id, trial, phase, stage_id, execution_id,
    'spill' AS rule,
    'Tasks spilled to disk' AS title,
    wall_ms * least(disk_spill_bytes / disk_bytes_per_ms / task_ms, max_share) AS gain_ms,
    format(
        '{:,} tasks spilled {} to disk ({} in memory).',
        tasks, format_bytes(disk_spill_bytes), format_bytes(memory_spill_bytes)
    ) AS evidence,
    if(
        TRY_CAST(settings['spark.memory.fraction'] AS DOUBLE) < 0.6,
        format('Set spark.memory.fraction (now {}) to 0.6.', settings['spark.memory.fraction']),
        internal.resize_advice(
            greatest(2 * tasks, memory_spill_bytes // 128000000),
            execution_id, shuffle_bytes, is_adaptive, settings
        )
    ) || format(' Or raise {}.', heap_setting) AS advice
FROM internal.stages_of(run), thresholds
WHERE disk_spill_bytes > 0;
