-- Tasks were blocked, waiting for shuffle data from other executors.
-- Gain: the stage's wall time, by the part of its task time spent waiting.
CREATE MACRO internal.rule_fetch_wait(run) AS TABLE
WITH thresholds AS (SELECT 0.2 AS min_share, 65536 AS small_block_bytes)
SELECT
    run_id, trial, phase, stage_id, execution_id,
    'fetch_wait' AS rule,
    'Tasks waited for shuffle data' AS title,
    wall_ms * least(fetch_ms, run_ms) / task_ms AS gain_ms,
    format(
        'Fetching {} in {:,} blocks took {} of the tasks'' {} ({:.0f}%).',
        format_bytes(shuffle_bytes), coalesce(shuffle_blocks, 0), internal.in_words(fetch_ms),
        internal.in_words(run_ms), 100 * fetch_ms / run_ms
    ) AS evidence,
    if(
        shuffle_bytes < small_block_bytes * shuffle_blocks,
        'The blocks are small, so requests cost more than bytes: use fewer partitions on both '
        'sides of this shuffle.',
        'Shuffle less: filter, drop columns and aggregate first, or broadcast a small side. Then '
        'try a larger spark.reducer.maxSizeInFlight.'
    ) || ' Check the network, disks and GC of the executors that serve the data.' AS advice
FROM internal.stages_of(run), thresholds
WHERE fetch_ms > min_share * run_ms;
