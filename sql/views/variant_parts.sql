-- Looks inside an experiment's cells; see trial_variants. Means are over all of a cell's repeats.

-- Time by step. Steps that the application did not name, such as Spark's overheads, are summed
-- under their phase's name. A cell's mean_ms add up to its mean_ms in variant_timings.
-- Grain: one row per (variant, input, cores, iteration, phase, step).
CREATE MACRO internal.variant_steps_among(chosen) AS TABLE
WITH members AS MATERIALIZED (
    SELECT *, count(*) OVER (PARTITION BY variant, input, cores) AS repeats
    FROM trial_variants_among(chosen)
),
slices AS (FROM internal.time_slices SEMI JOIN members USING (run_id, trial)),
starts AS (SELECT phase, min(from_ms) AS from_ms FROM slices GROUP BY phase),
phase_methods AS (
    SELECT
        run_id, trial, phase,
        if(bool_or(phase_is_estimated), 'estimated', 'measured') AS phase_method
    FROM slices
    GROUP BY run_id, trial, phase
),
named AS (
    SELECT run_id, phase, step, min(coalesce(step_order, declared_order)) AS step_order
    FROM slices
    GROUP BY ALL
    HAVING min(coalesce(step_order, declared_order)) IS NOT NULL
),
by_trial AS (
    SELECT
        run_id, trial, iteration, phase,
        coalesce(named.step, phase) AS own_step,
        sum(wall_ms) AS wall_ms,
        max(records_in) FILTER (named.step IS NOT NULL) AS records_in,
        max(records_out) FILTER (named.step IS NOT NULL) AS records_out,
        min(if(named.step IS NULL, phase_method, method)) AS method,
        min(phase_method) AS phase_method,
        min(step_order) AS step_order
    FROM internal.step_timings_of('slices') AS timings
    JOIN phase_methods USING (run_id, trial, phase)
    LEFT JOIN named USING (run_id, phase, step)
    GROUP BY ALL
)
SELECT
    variant, input, cores, iteration, phase,
    own_step AS step,
    sum(by_trial.wall_ms) / any_value(repeats) AS mean_ms,
    if(count(*) < any_value(repeats), 0, min(by_trial.wall_ms)) AS min_ms,
    max(by_trial.wall_ms) AS max_ms,
    avg(records_in) AS records_in,
    avg(records_out) AS records_out,
    min(method) AS method,
    min(phase_method) AS phase_method,
    min(from_ms) AS from_ms,
    min(step_order) AS step_order
FROM by_trial JOIN members USING (run_id, trial) JOIN starts USING (phase)
GROUP BY variant, input, cores, iteration, phase, own_step;

-- The length of each iteration, over the repeats that reached it.
-- Grain: one row per (variant, input, cores, iteration).
CREATE MACRO internal.variant_iterations_among(chosen) AS TABLE
SELECT
    variant, input, cores, iteration,
    avg(iteration_ms) AS mean_ms,
    min(iteration_ms) AS min_ms,
    max(iteration_ms) AS max_ms
FROM (
    SELECT run_id, trial, iteration, sum(wall_ms) AS iteration_ms
    FROM internal.time_slices
    WHERE iteration IS NOT NULL
    GROUP BY ALL
)
JOIN trial_variants_among(chosen) USING (run_id, trial)
GROUP BY variant, input, cores, iteration;

-- A counter named like 'size[3]' is the point 3 of the distribution 'size'.
CREATE MACRO internal.counter_name(name) AS regexp_replace(name, '\[\d+\]$', '');

-- That point; NULL for any other counter.
CREATE MACRO internal.counter_point(name) AS
    try_cast(regexp_extract(name, '\[(\d+)\]$', 1) AS DOUBLE);

-- What record() stored.
-- Grain: one row per (variant, input, name, iteration, point).
CREATE MACRO internal.variant_counters_among(chosen) AS TABLE
SELECT
    variant, input, iteration,
    internal.counter_name(counters.name) AS name,
    internal.counter_point(counters.name) AS point,
    avg(value) AS mean_value,
    min(value) AS min_value,
    max(value) AS max_value
FROM counters JOIN trial_variants_among(chosen) USING (run_id, trial)
WHERE counters.name NOT IN ('records_in', 'records_out')
GROUP BY ALL;
