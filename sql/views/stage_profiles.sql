-- What each stage's tasks spent their time on. The parts do not overlap: a pause for garbage
-- collection counts only as far as the shuffle's waits leave room for it.
-- Grain: one row per stage attempt that has a task which ended.
CREATE MACRO internal.stage_time_parts(run) AS TABLE
WITH parts AS (
    SELECT
        stage_id,
        stage_attempt,
        duration_ms,
        coalesce(run_time_ms, 0) AS running,
        least(coalesce(fetch_wait_time_ms, 0), running) AS fetching,
        least(coalesce(shuffle_write_time_ms, 0), running - fetching) AS writing,
        least(coalesce(gc_time_ms, 0), running - fetching - writing) AS collecting,
        coalesce(deserialize_time_ms, 0) + coalesce(result_serialization_time_ms, 0) AS packing,
        if(run_time_ms IS NULL, 0, greatest(duration_ms - running - packing, 0)) AS scheduling,
        if(run_time_ms IS NULL, duration_ms, 0) AS unreported
    FROM tasks
    WHERE run_id = run AND duration_ms IS NOT NULL
)
SELECT
    stage_id,
    stage_attempt,
    sum(running - fetching - writing - collecting) AS compute_ms,
    sum(collecting) AS gc_ms,
    sum(fetching) AS shuffle_read_ms,
    sum(writing) AS shuffle_write_ms,
    sum(packing) AS serialization_ms,
    sum(scheduling) AS scheduling_ms,
    sum(unreported) AS unreported_ms
FROM parts
GROUP BY stage_id, stage_attempt;

-- How long each stage's tasks took, in equal bins from 0 to the slowest.
-- Grain: one row per stage attempt that has a task which ended.
CREATE MACRO internal.stage_task_histograms(run, bins := 20) AS TABLE
WITH binned AS (
    SELECT
        stage_id,
        stage_attempt,
        duration_ms,
        greatest(max(duration_ms) OVER (PARTITION BY stage_id, stage_attempt), 1) AS slowest_ms,
        least(greatest(duration_ms, 0) * bins // slowest_ms, bins - 1) AS bin
    FROM tasks
    WHERE run_id = run AND duration_ms IS NOT NULL
),
counted AS (
    SELECT
        stage_id,
        stage_attempt,
        histogram(bin) AS filled,
        min(duration_ms) AS min_ms,
        median(duration_ms) AS median_ms,
        quantile_cont(duration_ms, 0.95) AS p95_ms,
        max(duration_ms) AS max_ms
    FROM binned
    GROUP BY stage_id, stage_attempt
)
SELECT * EXCLUDE (filled), [coalesce(filled[bin], 0) FOR bin IN range(bins)] AS task_counts
FROM counted;
