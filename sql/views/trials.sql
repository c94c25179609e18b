-- Labelled pieces of work. Time outside any of them is trial 0, which has no row here.
-- Grain: one row per (run_id, trial).
CREATE VIEW trials AS
WITH times AS (
    SELECT run_id, trial, min(from_ms) AS from_ms, sum(wall_ms) AS wall_ms
    FROM internal.time_slices
    GROUP BY run_id, trial
)
SELECT
    run_id,                                     -- see runs
    trial,                                      -- from 1, in the order of their starts
    name,                                       -- as the application gave it
    labels,                                     -- such as labels['engine']; all are text
    round(coalesce(wall_ms, 0), 6) AS wall_ms,  -- the sum of its rows in phase_timings
    epoch_ms(from_ms) AS started_at             -- when it began
FROM internal.trial_marks LEFT JOIN times USING (run_id, trial)
ORDER BY run_id, trial;
