-- Each task's named accumulators: SQL metrics, internal metrics and the user's own on the JVM.
-- Grain: one row per (run_id, task_id, accumulable_id).
CREATE VIEW accumulables AS
SELECT
    run_id,          -- see runs
    stage_id,        -- see stages
    stage_attempt,   -- see stages
    task_id,         -- see tasks
    accumulable_id,  -- unique within a run
    name,            -- many accumulators share a name
    update,          -- this task's share, in Spark's own unit; NULL if it is no whole number
    value,           -- the driver's running total: never sum it
    update_text,     -- the update as logged, where it is no whole number
    value_text       -- the total as logged, where it is no whole number
FROM (FROM internal.updates UNION ALL BY NAME FROM internal.text_updates)
JOIN (SELECT run_id, task_id, stage_id, stage_attempt FROM tasks) USING (run_id, task_id)
LEFT JOIN internal.accumulators USING (run_id, accumulable_id);
