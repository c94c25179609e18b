-- How each stage's time divides among phases and steps, by what was measured inside its tasks.
-- Grain: one row per stage and claim on its time; a stage's fractions add up to 1.
CREATE TABLE internal.stage_splits (
    run_id VARCHAR NOT NULL,    -- see runs
    stage_id INTEGER,           -- see stages; all its attempts together
    trial INTEGER,              -- its job's
    job_group VARCHAR,          -- its job's
    iteration INTEGER,          -- the step's own, or else its job's
    phase VARCHAR,              -- the step's own, or else its job's
    step VARCHAR,               -- NULL for what no step claims
    step_order BIGINT,          -- only for steps that the application named
    is_final BOOLEAN,           -- the stage ran for this step's result, see internal.stage_claims
    execution_id BIGINT,        -- for a SQL operator, see sql_operators
    operator_id INTEGER,        -- for a SQL operator, see sql_operators
    fraction DOUBLE,            -- of the stage's time
    records_in BIGINT,          -- reaching the step
    records_out BIGINT,         -- leaving the step
    io_records_in BIGINT,       -- read from storage or a shuffle, for a stage with no named step
    io_records_out BIGINT,      -- written to storage or a shuffle, likewise
    step_is_estimated BOOLEAN,  -- the fraction rests on the cost model
    phase_is_estimated BOOLEAN  -- that, and the stage holds other phases too
);

INSERT INTO internal.stage_splits BY NAME
WITH stage_places AS (
    SELECT DISTINCT ON (run_id, stage_id)
        run_id, stage_id, job_group, trial,
        iteration AS job_iteration, phase AS job_phase, step AS job_step
    FROM stages
    JOIN internal.job_places USING (run_id, job_id)
    JOIN jobs USING (run_id, job_id)
    WHERE run_id IN (SELECT unnest($run_ids))
    ORDER BY run_id, stage_id, stages.submitted_at NULLS LAST
),
placed AS (
    SELECT * REPLACE (
        coalesce(trial, 0) AS trial,
        coalesce(iteration, job_iteration) AS iteration,
        coalesce(phase, job_phase, 'other') AS phase,
        if(step_order IS NULL, coalesce(job_step, step), step) AS step
    ),
    step_order IS NULL AND job_step IS NOT NULL AS is_whole_job
    FROM internal.stage_claims($run_ids) LEFT JOIN stage_places USING (run_id, stage_id)
    WHERE claimed_ms > 0 OR is_rest IS NOT false
)
SELECT
    run_id, stage_id, trial, job_group, iteration, phase, step, step_order, is_final,
    execution_id, operator_id,
    claimed_ms / sum(claimed_ms) OVER stage AS fraction,
    if(is_whole_job, NULL, records_in) AS records_in,
    if(is_whole_job, NULL, records_out) AS records_out,
    if(is_rest AND count(step_order) OVER stage = 0, io_in, NULL) AS io_records_in,
    if(is_rest AND count(step_order) OVER stage = 0, io_out, NULL) AS io_records_out,
    estimated IS true AND NOT is_whole_job AS step_is_estimated,
    estimated IS true AND min(hash(phase, iteration)) OVER stage
        <> max(hash(phase, iteration)) OVER stage AS phase_is_estimated
FROM placed
WINDOW stage AS (PARTITION BY run_id, stage_id);
