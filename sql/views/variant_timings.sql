-- Compares an experiment's cells; see trial_variants. Each view has a macro, NAME_among(chosen).

-- variant_timings for the chosen runs and trials.
CREATE MACRO variant_timings_among(chosen) AS TABLE
SELECT
    variant, input, cores,
    count(*) AS repeats,
    avg(wall_ms) AS mean_ms,
    median(wall_ms) AS median_ms,
    min(wall_ms) AS min_ms,
    max(wall_ms) AS max_ms,
    stddev_samp(wall_ms) AS stddev_ms,
    any_value(sizes) AS sizes,
    min(position) AS position
FROM trial_variants_among(chosen)
GROUP BY variant, input, cores;

-- How long each variant took, with the spread over its repeats.
-- Grain: one row per (variant, input, cores).
CREATE VIEW variant_timings AS
SELECT
    variant,    -- see trial_variants
    input,      -- see trial_variants
    cores,      -- see trial_variants
    repeats,    -- the trials that count
    mean_ms,    -- of their wall times
    median_ms,  -- of their wall times
    min_ms,     -- the fastest repeat
    max_ms,     -- the slowest repeat
    stddev_ms,  -- the sample standard deviation; NULL with one repeat
    sizes,      -- see trial_variants
    position    -- the order in which the cells first ran
FROM variant_timings_among(NULL);

-- variant_growth for the chosen runs and trials.
CREATE MACRO variant_growth_among(chosen) AS TABLE
WITH points AS (
    SELECT *, unnest(map_keys(sizes)) AS size_label, unnest(map_values(sizes)) AS size
    FROM trial_variants_among(chosen)
    WHERE wall_ms > 0
)
SELECT
    variant, cores, size_label,
    count(DISTINCT size) AS sizes,
    min(size) AS min_size,
    max(size) AS max_size,
    regr_slope(ln(wall_ms), ln(size)) AS exponent,
    regr_r2(ln(wall_ms), ln(size)) AS r_squared,
    sqrt(
        greatest(1 - r_squared, 0) * var_pop(ln(wall_ms)) / nullif(var_pop(ln(size)), 0)
        / nullif(greatest(count(*) - 2, 0), 0)
    ) AS exponent_error,
    exp(avg(ln(wall_ms)) + exponent * (ln(min_size) - avg(ln(size)))) AS fitted_min_ms,
    exp(avg(ln(wall_ms)) + exponent * (ln(max_size) - avg(ln(size)))) AS fitted_max_ms,
    regr_intercept(wall_ms, size) AS fixed_ms,
    regr_r2(wall_ms, size) AS linear_r_squared
FROM points
GROUP BY variant, cores, size_label
HAVING max_size >= 1.5 * min_size;

-- How time grows with the input: a least-squares fit of time = c * size ^ exponent to every repeat.
-- Sizes that span less than a factor of 1.5 get no fit.
-- Grain: one row per (variant, cores, size_label).
CREATE VIEW variant_growth AS
SELECT
    variant,          -- see trial_variants
    cores,            -- see trial_variants
    size_label,       -- the label that measures the input, such as edges
    sizes,            -- how many different sizes were run
    min_size,         -- the smallest
    max_size,         -- the largest
    exponent,         -- 1 is linear; a fixed cost pulls it below the work's own
    exponent_error,   -- its standard error; NULL with only two trials
    r_squared,        -- how much of the variation in log time the fit explains
    fitted_min_ms,    -- the fit at min_size
    fitted_max_ms,    -- the fit at max_size
    fixed_ms,         -- where a straight line through the same points meets size 0
    linear_r_squared  -- how much of the variation that line explains
FROM variant_growth_among(NULL);

-- variant_scaling for the chosen runs and trials.
CREATE MACRO variant_scaling_among(chosen) AS TABLE
SELECT
    *,
    min(cores) OVER same_work AS base_cores,
    arg_min(mean_ms, cores) OVER same_work AS base_ms,
    base_ms / mean_ms AS speedup,
    base_ms / max_ms AS min_speedup,
    base_ms / min_ms AS max_speedup,
    cores / base_cores AS ideal_speedup,
    speedup / ideal_speedup AS efficiency,
    min_speedup / ideal_speedup AS min_efficiency,
    max_speedup / ideal_speedup AS max_efficiency
FROM variant_timings_among(chosen)
WHERE cores IS NOT NULL AND min_ms > 0
WINDOW same_work AS (PARTITION BY variant, input)
QUALIFY count(*) OVER same_work > 1;

-- What more cores gave, against the fewest that ran the same variant on the same input.
-- Grain: one row per (variant, input, cores).
CREATE VIEW variant_scaling AS
SELECT
    variant,      -- see trial_variants
    input,        -- see trial_variants
    cores,        -- see trial_variants
    mean_ms,      -- see variant_timings
    base_cores,   -- the fewest that were tried
    speedup,      -- the mean time on base_cores over the mean time on these
    min_speedup,  -- the same for the slowest repeat
    max_speedup,  -- the same for the fastest repeat
    efficiency    -- speedup over cores / base_cores; 1 is ideal
FROM variant_scaling_among(NULL);

-- Inputs that hold edges or nodes about fixed while the other varies.
-- Grain: one row per held label and row of variant_timings.
CREATE MACRO internal.held_sizes_among(chosen) AS TABLE
WITH sized AS (
    SELECT *, sizes[held] AS held_size, sizes[varied] AS size
    FROM variant_timings_among(chosen),
        (VALUES ('edges', 'nodes'), ('nodes', 'edges')) AS pairs (held, varied)
    WHERE held_size IS NOT NULL AND size IS NOT NULL
),
-- Generated graphs hit a size only roughly, so a new group starts at a gap of over a tenth.
gaps AS (
    SELECT *, held_size > 1.1 * lag(held_size) OVER (PARTITION BY held ORDER BY held_size) AS is_gap
    FROM sized
),
grouped AS (
    SELECT *, count(*) FILTER (is_gap) OVER (PARTITION BY held ORDER BY held_size) AS held_group
    FROM gaps
)
SELECT * EXCLUDE (is_gap, sizes), avg(held_size) OVER alike AS about
FROM grouped
WINDOW alike AS (PARTITION BY held, held_group),
    line AS (PARTITION BY held, held_group, variant, cores)
QUALIFY max(held_size) OVER alike <= 1.25 * min(held_size) OVER alike
    AND max(size) OVER line > 1.25 * min(size) OVER line;
