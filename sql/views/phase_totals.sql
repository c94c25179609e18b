-- Sums the rows of phase_timings in the named relation over trials and iterations.
CREATE MACRO internal.phase_totals_of(timings) AS TABLE
SELECT
    run_id,
    phase,
    sum(wall_ms) AS wall_ms,
    sum(wall_ms) / nullif(sum(sum(wall_ms)) OVER (PARTITION BY run_id), 0) AS share,
    sum(driver_ms) AS driver_ms,
    sum(task_ms) AS task_ms,
    count(iteration) AS iterations,
    min(method) AS method,
    row_number() OVER (PARTITION BY run_id ORDER BY phase = 'other', min(position)) AS position
FROM query_table(timings)
GROUP BY run_id, phase;

-- Where the time went, with trials and iterations added up.
-- Grain: one row per (run_id, phase).
CREATE VIEW phase_totals AS
SELECT
    run_id,      -- see runs
    phase,       -- see phase_timings
    wall_ms,     -- its part of the run's duration
    share,       -- the same, from 0 to 1
    driver_ms,   -- the part of wall_ms with no task running
    task_ms,     -- summed over tasks, which overlap, so not wall time
    iterations,  -- how many iterations it is in, over all trials
    method,      -- 'estimated' if any of its rows in phase_timings is
    position     -- the order in which the phases first ran
FROM internal.phase_totals_of('phase_timings');

-- phase_totals for one run, narrowed to a trial, a job group or a window of UTC times.
CREATE MACRO phase_totals_within(
    run, only_trial := NULL, only_group := NULL, since := NULL, until := NULL
) AS TABLE
WITH narrowed_timings AS (FROM phase_timings_within(run, only_trial, only_group, since, until))
FROM internal.phase_totals_of('narrowed_timings');
