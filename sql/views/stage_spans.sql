-- The start and end of one run, or of one of its trials, since the Unix epoch.
CREATE MACRO internal.bounds_of(run, only_trial) AS TABLE
SELECT coalesce(min(start_ms), 0) AS first_ms, coalesce(max(end_ms), 0) AS last_ms
FROM internal.driver_intervals
WHERE run_id = run AND (only_trial IS NULL OR trial = only_trial);

-- The stage attempts that took time there, clipped to those bounds.
CREATE MACRO internal.stage_spans(run, only_trial) AS TABLE
SELECT
    run_id, stage_id, stage_attempt, job_id, name,
    coalesce(parent_ids, []) AS parent_ids,
    greatest(epoch_ms(submitted_at), first_ms) AS from_ms,
    least(epoch_ms(completed_at), last_ms) AS to_ms
FROM stages
LEFT JOIN internal.job_places USING (run_id, job_id)
CROSS JOIN internal.bounds_of(run, only_trial)
WHERE run_id = run AND (only_trial IS NULL OR trial = only_trial)
    AND submitted_at IS NOT NULL AND to_ms > from_ms;
