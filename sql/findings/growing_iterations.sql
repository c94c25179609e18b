-- A phase took steadily longer in each iteration, and its data did not grow to match.
-- Gain: every iteration at the speed of a typical early one.
CREATE MACRO internal.rule_growing_iterations(run) AS TABLE
WITH thresholds AS (SELECT 4 AS min_iterations, 2 AS min_growth, 0.7 AS min_correlation),
iterations AS (
    SELECT
        run_id, trial, phase, iteration,
        sum(slice.wall_ms) AS wall_ms,
        sum(slice.driver_ms) AS driver_ms,
        sum(written_bytes * slice.task_ms / nullif(stage.task_ms, 0)) AS written_bytes,
        arg_max(stage_id, slice.wall_ms) AS stage_id,
        ntile(3) OVER (PARTITION BY run_id, trial, phase ORDER BY iteration) AS third
    FROM internal.time_slices AS slice
    LEFT JOIN (SELECT run_id, stage_id, task_ms, written_bytes FROM internal.stages_of(run))
        AS stage USING (run_id, stage_id)
    WHERE (run IS NULL OR run_id = run) AND iteration IS NOT NULL
    GROUP BY run_id, trial, phase, iteration
),
trends AS (
    SELECT
        run_id, trial, phase,
        count(*) AS passes,
        sum(wall_ms) AS total_ms,
        quantile_disc(wall_ms, 0.5) FILTER (third = 1) AS early_ms,
        quantile_disc(wall_ms, 0.5) FILTER (third = 3) AS late_ms,
        (coalesce(avg(written_bytes) FILTER (third = 3), 0) + 1e6)
            / (coalesce(avg(written_bytes) FILTER (third = 1), 0) + 1e6) AS data_growth,
        sum(driver_ms) FILTER (third = 3) / sum(wall_ms) FILTER (third = 3) AS driver_share,
        -- The first iteration is left out of the trend: it also warms up.
        corr(ln(wall_ms + 1), iteration) FILTER (iteration > 1) AS correlation,
        arg_max(stage_id, iteration) AS stage_id
    FROM iterations
    GROUP BY run_id, trial, phase
)
SELECT
    run_id, trial, phase, stage_id,
    'growing_iterations' AS rule,
    'Each iteration took longer than the last' AS title,
    total_ms - passes * early_ms AS gain_ms,
    format(
        'Over {} iterations it grew from {} in the first third to {} in the last, when {:.0f}% of '
        'it was on the driver.',
        passes, internal.in_words(early_ms), internal.in_words(late_ms), 100 * driver_share
    ) AS evidence,
    if(
        driver_share > 0.5,
        'The plan grows with each iteration, and cache() does not shorten it. ',
        'Each iteration seems to redo the earlier ones, or to add partitions. '
    ) || 'Cut the lineage with localCheckpoint() or checkpoint() on what the loop carries over.'
        AS advice
FROM trends, thresholds
WHERE passes >= min_iterations AND correlation >= min_correlation AND NOT isnan(correlation)
    AND late_ms >= min_growth * early_ms * greatest(data_growth, 1);
