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
    execution_id BIGINT,        -- for a SQL operator, see sql_operators
    operator_id INTEGER,        -- for a SQL operator, see sql_operators
    fraction DOUBLE,            -- of the stage's time
    records_in BIGINT,          -- reaching the step
    records_out BIGINT,         -- leaving the step
    io_records_in BIGINT,       -- read from storage or a shuffle, for a stage with no named step
    io_records_out BIGINT,      -- written to storage or a shuffle, likewise
    step_is_estimated BOOLEAN,  -- the fraction rests on row counts
    phase_is_estimated BOOLEAN  -- that, and the stage holds other phases too
);

INSERT INTO internal.stage_splits BY NAME
WITH task_totals AS (
    SELECT
        run_id,
        stage_id,
        -- Timers report only from tasks that succeed; the others' time is split as theirs was.
        -- An executor's clock can step back, so its times can be negative.
        greatest(sum(run_time_ms) FILTER (status = 'succeeded'), 0) AS run_ms,
        greatest(sum(duration_ms - run_time_ms) FILTER (status = 'succeeded'), 0) AS overhead_ms,
        greatest(sum(shuffle_write_time_ms) FILTER (status = 'succeeded'), 0) AS write_ms,
        greatest(sum(fetch_wait_time_ms) FILTER (status = 'succeeded'), 0) AS fetch_ms,
        sum(coalesce(input_records + shuffle_read_records, input_records, shuffle_read_records))
            FILTER (status = 'succeeded' AND superseded IS NULL) AS io_in,
        sum(coalesce(output_records + shuffle_write_records, output_records, shuffle_write_records))
            FILTER (status = 'succeeded' AND superseded IS NULL) AS io_out
    FROM tasks
    LEFT JOIN (SELECT *, true AS superseded FROM internal.superseded_tasks($run_ids))
        USING (run_id, task_id)
    WHERE run_id IN (SELECT unnest($run_ids))
    GROUP BY run_id, stage_id
),
jvm_readings AS (
    SELECT *, unnest(regexp_extract(
        name,
        '^sparklog\.(time_ns|records_in|records_out):(?:([^/]*)/)?(.+)$',
        ['reading', 'phase', 'step']
    ))
    FROM internal.stage_accumulables
    WHERE run_id IN (SELECT unnest($run_ids)) AND starts_with(name, 'sparklog.')
),
timers AS (
    FROM internal.step_timers WHERE run_id IN (SELECT unnest($run_ids))
    UNION ALL BY NAME
    SELECT
        run_id,
        stage_id,
        nullif(phase, '') AS phase,
        step,
        min(accumulable_id) AS step_order,
        coalesce(sum(total) FILTER (reading = 'time_ns'), 0) / 1e6 AS time_ms,
        sum(total) FILTER (reading = 'records_in') AS records_in,
        sum(total) FILTER (reading = 'records_out') AS records_out
    FROM jvm_readings
    WHERE step <> ''
    GROUP BY ALL
),
timer_totals AS (
    SELECT run_id, stage_id, sum(time_ms) AS timed_ms, count(*) FILTER (writes_shuffle) AS writers
    FROM timers
    GROUP BY ALL
),
operators AS (
    SELECT
        *,
        -- Timers inside a UDF already cover part of the wait for it.
        coalesce(own_time_ms, 0) + greatest(python_time_ms - coalesce(timed_ms, 0), 0) AS known_ms,
        coalesce(rows_in, 0) + coalesce(rows_out, 0) AS handled_rows
    FROM internal.stage_operators
    LEFT JOIN internal.operator_labels USING (run_id, execution_id, operator_id)
    LEFT JOIN timer_totals USING (run_id, stage_id)
    WHERE run_id IN (SELECT unnest($run_ids))
),
operator_totals AS (
    SELECT run_id, stage_id, sum(known_ms) AS all_known_ms, sum(handled_rows) AS all_rows
    FROM operators
    GROUP BY ALL
),
-- Run time goes first to timers, then to Spark's own metrics, and what is left is the rest.
budgets AS (
    SELECT
        *,
        greatest(run_ms - coalesce(timed_ms, 0), 0) AS untimed_ms,
        if(all_rows IS NULL OR writers > 0, write_ms, 0) AS own_write_ms,
        if(all_rows IS NULL AND timed_ms IS NULL, fetch_ms, 0) AS own_fetch_ms,
        own_write_ms + own_fetch_ms + coalesce(all_known_ms, 0) AS metered_ms,
        if(metered_ms > untimed_ms, untimed_ms / metered_ms, 1) AS fit,
        greatest(untimed_ms - metered_ms, 0) AS rest_ms
    FROM task_totals
    LEFT JOIN timer_totals USING (run_id, stage_id)
    LEFT JOIN operator_totals USING (run_id, stage_id)
),
claims AS (
    SELECT
        run_id, stage_id, phase, iteration, step, step_order, records_in, records_out,
        time_ms + if(writes_shuffle, own_write_ms * fit / writers, 0) AS claimed_ms
    FROM timers JOIN budgets USING (run_id, stage_id)
    UNION ALL BY NAME
    SELECT
        run_id, stage_id, phase, iteration, step_order, execution_id, operator_id,
        coalesce(step, name) AS step,
        if(is_first IS false, NULL, rows_in) AS records_in,
        if(is_last IS false, NULL, rows_out) AS records_out,
        known_ms * fit + if(all_rows > 0, rest_ms * handled_rows / all_rows, 0) AS claimed_ms,
        true AS estimated
    FROM operators JOIN budgets USING (run_id, stage_id)
    UNION ALL BY NAME
    SELECT run_id, stage_id, io_in, io_out, unnest([
        {step: 'task overhead', claimed_ms: overhead_ms::DOUBLE, is_rest: false},
        {step: 'shuffle write', claimed_ms: if(writers > 0, 0, own_write_ms * fit), is_rest: false},
        {step: 'shuffle fetch', claimed_ms: own_fetch_ms * fit, is_rest: false},
        {
            step: if(timed_ms IS NULL, NULL, 'untimed'),
            -- With nothing measured at all, the whole stage is the rest.
            claimed_ms: if(
                run_ms + overhead_ms + coalesce(timed_ms, 0) = 0, 1, if(all_rows > 0, 0, rest_ms)
            ),
            is_rest: true
        }
    ], recursive := true)
    FROM budgets
),
stage_places AS (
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
    FROM claims LEFT JOIN stage_places USING (run_id, stage_id)
    WHERE claimed_ms > 0 OR is_rest IS NOT false
)
SELECT
    run_id, stage_id, trial, job_group, iteration, phase, step, step_order,
    execution_id, operator_id,
    claimed_ms / sum(claimed_ms) OVER stage AS fraction,
    if(is_whole_job, NULL, records_in) AS records_in,
    if(is_whole_job, NULL, records_out) AS records_out,
    if(is_rest AND count(step_order) OVER stage = 0, io_in, NULL) AS io_records_in,
    if(is_rest AND count(step_order) OVER stage = 0, io_out, NULL) AS io_records_out,
    estimated IS true AND NOT is_whole_job AS step_is_estimated,
    estimated IS true AND min((phase, iteration)::VARCHAR) OVER stage
        <> max((phase, iteration)::VARCHAR) OVER stage AS phase_is_estimated
FROM placed
WINDOW stage AS (PARTITION BY run_id, stage_id);
