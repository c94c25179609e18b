-- A stage's typical task had several times the 128 MiB that Spark aims for.
-- A risk: what it costs today shows under spill, gc or low_parallelism.
CREATE MACRO internal.rule_huge_partitions(run) AS TABLE
WITH thresholds AS (SELECT 512 * 1048576 AS min_bytes, 128 * 1048576 AS target_bytes)
SELECT
    run_id, trial, phase, stage_id, execution_id,
    'huge_partitions' AS rule,
    'Partitions are large enough to exhaust memory' AS title,
    'risk' AS fallback,
    median_bytes AS weight,
    format(
        'The median of {:,} tasks read {}, in {}.',
        tasks, format_bytes(median_bytes), internal.in_words(median_ms)
    ) AS evidence,
    internal.resize_advice(
        tasks * median_bytes // target_bytes + 1, execution_id, shuffle_bytes, is_adaptive, settings
    ) AS advice
FROM internal.stages_of(run), thresholds
WHERE median_bytes >= min_bytes;
