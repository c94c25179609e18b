-- The phase under which each job was submitted. Jobs that only carry marks are left out.
-- Grain: one row per (run_id, job_id).
CREATE VIEW job_phases AS
SELECT
    run_id,     -- see runs
    job_id,     -- see jobs
    trial,      -- see trials; 0 outside any trial
    iteration,  -- NULL outside a loop
    phase,      -- steps inside its tasks can belong to other phases, see stage_phases
    named_by    -- 'mark', 'job group', 'description', 'query', 'call site' or 'stream'
FROM internal.job_places;

-- Each stage's share of the run's duration, by phase. A fused stage holds several phases.
-- Grain: one row per (run_id, stage_id, iteration, phase).
CREATE VIEW stage_phases AS
SELECT
    run_id,                   -- see runs
    stage_id,                 -- see stages; all its attempts together
    trial,                    -- see trials; 0 outside any trial
    iteration,                -- NULL outside a loop
    phase,                    -- see phase_timings
    sum(wall_ms) AS wall_ms,  -- its share of the run's duration
    sum(task_ms) AS task_ms,  -- summed over tasks, which overlap, so not wall time
    row_number() OVER (
        PARTITION BY run_id, stage_id ORDER BY phase = 'other', sum(wall_ms) DESC, phase
    ) = 1 AS is_main          -- the stage's largest named phase
FROM internal.time_slices
WHERE stage_id IS NOT NULL
GROUP BY run_id, stage_id, trial, iteration, phase;
