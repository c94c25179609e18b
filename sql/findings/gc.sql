-- Tasks stood still while the JVM collected garbage.
-- Gain: the stage's wall time, by the part of its task time in collections above the usual.
CREATE MACRO internal.rule_gc(run) AS TABLE
WITH thresholds AS (SELECT 0.15 AS min_share, 0.03 AS usual_share)
SELECT
    run_id, trial, phase, stage_id, execution_id,
    'gc' AS rule,
    'Tasks waited for the garbage collector' AS title,
    wall_ms * (least(gc_ms, run_ms) - usual_share * run_ms) / task_ms AS gain_ms,
    format(
        'Collections took {} of the tasks'' {} ({:.0f}%).',
        internal.in_words(gc_ms), internal.in_words(run_ms), 100 * gc_ms / run_ms
    ) AS evidence,
    format(
        'Raise {} (now {}), or run fewer tasks at once in each JVM. {}',
        heap_setting, coalesce(settings[heap_setting], '1g'),
        if(
            execution_id IS NULL AND is_python IS NOT true,
            'Cache serialized (MEMORY_AND_DISK_SER), and prefer reduceByKey to groupByKey.',
            'Unpersist what is no longer needed, and look for large objects made for each row.'
        )
    ) AS advice
FROM internal.stages_of(run), thresholds
WHERE gc_ms > min_share * run_ms;
