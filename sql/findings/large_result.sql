-- A stage sent much data to the driver, which must hold all of it.
-- Gain: the time to pack and send it. Where that is little, the driver's memory is still a risk.
CREATE MACRO internal.rule_large_result(run) AS TABLE
WITH thresholds AS (SELECT 100 * 1048576 AS min_bytes, 0.5 AS min_share_of_limit)
SELECT
    run_id, trial, phase, stage_id, execution_id,
    'large_result' AS rule,
    'A large result went to the driver' AS title,
    'risk' AS fallback,
    result_bytes AS weight,
    wall_ms * result_ms / task_ms AS gain_ms,
    coalesce(settings['spark.driver.maxResultSize'], '1g') AS most,
    format(
        '{} sent {} to the driver; spark.driver.maxResultSize is {}.',
        coalesce(name, 'The stage'), format_bytes(result_bytes), most
    ) AS evidence,
    'Aggregate or limit before collecting, or write the result to storage. If the driver must see '
    'every row, toLocalIterator() brings one partition at a time.' AS advice
FROM internal.stages_of(run), thresholds
WHERE is_broadcast IS NOT true
    -- Every task sends a few KiB of metrics, whatever its result.
    AND result_bytes - 8192 * tasks
        >= least(min_bytes, min_share_of_limit * nullif(internal.setting_bytes(most, 0), 0));
