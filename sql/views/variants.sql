-- Sorts trials into an experiment's cells: a variant, on an input, with some number of cores.
-- In each macro `chosen` lists run ids, or 'RUN:3' for one trial; NULL means every trial.

-- What a label's key says of a trial. Any other key is an option of the work.
CREATE MACRO internal.label_role(key) AS CASE
    WHEN key IN ('repeat', 'status', 'error') OR starts_with(key, '_') THEN 'ignored'
    WHEN key IN ('graph', 'dataset', 'input') THEN 'input'
    WHEN key IN ('graph_bytes', 'input_bytes', 'bytes', 'edges', 'nodes', 'rows', 'records', 'size')
        THEN 'size'
    WHEN key IN ('edges_per_node', 'seed') THEN 'shape'
    WHEN key = 'cores' THEN 'cores'
    ELSE 'option'
END;

-- The chosen trials, and why any is unfit to compare. A chosen run with none counts as one.
-- Grain: one row per (run_id, trial).
CREATE MACRO internal.chosen_trials(chosen) AS TABLE
WITH failures AS (
    SELECT DISTINCT run_id, trial, true AS has_failed_job
    FROM jobs JOIN job_phases USING (run_id, job_id)
    WHERE status = 'failed'
),
whole_runs AS (
    SELECT *, concat_ws(', ', coalesce(app_name, app_id), date_trunc('second', started_at)) AS title
    FROM runs ANTI JOIN internal.trial_marks USING (run_id)
    WHERE list_has_any(chosen::VARCHAR[], [run_id, run_id || ':0'])
)
SELECT
    trials.*,
    has_failed_job,
    CASE
        WHEN labels['status'] IN ('failed', 'error') THEN 'failed'
        WHEN labels['status'] IN ('running', 'unfinished') THEN 'unfinished'
        WHEN labels['status'] IS DISTINCT FROM 'ok' AND has_failed_job THEN 'failed'
    END AS left_out
FROM trials LEFT JOIN failures USING (run_id, trial)
WHERE chosen IS NULL OR list_has_any(chosen::VARCHAR[], [run_id, run_id || ':' || trial])
UNION ALL BY NAME
SELECT
    run_id, 0 AS trial, app_name AS name, duration_ms AS wall_ms, started_at, has_failed_job,
    MAP {'run': if(count(*) OVER (PARTITION BY title) = 1, title, run_id)} AS labels
FROM whole_runs LEFT JOIN failures USING (run_id);

-- trial_variants for the chosen trials.
CREATE MACRO trial_variants_among(chosen) AS TABLE
WITH fit AS MATERIALIZED (
    SELECT
        *,
        row_number() OVER (ORDER BY started_at, run_id, trial) AS position,
        nullif(greatest(try_cast(labels['cores'] AS INTEGER), 0), 0) AS cores,
        coalesce(labels['graph'], labels['dataset'], labels['input']) AS input_name,
        -- The name is an option too, if it says something that the labels do not.
        [
            word FOR word IN regexp_extract_all(lower(name), '\pL+')
            IF word NOT IN ('on', 'in', 'with') AND NOT contains(lower(labels::VARCHAR), word)
        ] AS own_words,
        min(name) OVER alike <> max(name) OVER alike AS only_name_differs
    FROM internal.chosen_trials(chosen)
    WHERE left_out IS NULL
    WINDOW alike AS (PARTITION BY list_sort(map_entries(labels)))
),
keys AS (
    SELECT DISTINCT unnest(map_keys(labels)) AS key FROM fit
    UNION
    SELECT 'trial name' FROM fit WHERE trial > 0
    HAVING bool_or(only_name_differs) OR count(DISTINCT own_words) > 1
),
-- Every trial with every key, since lacking a label is a difference too.
grid AS MATERIALIZED (
    SELECT
        position, cores, input_name, key,
        if(key = 'cores' AND cores IS NULL, 'option', internal.label_role(key)) AS role,
        replace(name, coalesce(' on ' || input_name, ''), '') AS own_name,
        coalesce(if(key = 'trial name', own_name, labels[key]), '') AS value,
        list_position(['run', 'trial name', 'workload', 'engine', 'variant'], key) AS heading,
        (coalesce(heading, 9), key) AS rank
    FROM fit, keys
),
inputs AS (
    SELECT
        position,
        concat_ws(', ', any_value(input_name), string_agg(key || '=' || value, ', ' ORDER BY key)
            FILTER (role IN ('size', 'shape') AND varies AND value <> '')) AS input,
        map_from_entries(list((key, try_cast(value AS DOUBLE))) FILTER (
            role = 'size' AND try_cast(value AS DOUBLE) BETWEEN 1e-9 AND 1e30
        )) AS sizes
    FROM (
        SELECT *, count(DISTINCT value) OVER (PARTITION BY input_name, key) > 1 AS varies FROM grid
    )
    GROUP BY position
),
-- A number that only follows the input and the cores is a result, or a default: not a choice.
options AS MATERIALIZED (
    SELECT *, bool_and(value = '' OR try_cast(value AS DOUBLE) IS NOT NULL) OVER by_key AS is_number
    FROM (
        SELECT *, count(DISTINCT value) OVER (PARTITION BY key, input, cores) > 1 AS varies_here
        FROM grid JOIN inputs USING (position)
        WHERE role = 'option'
    )
    WINDOW by_key AS (PARTITION BY key)
    QUALIFY if(is_number, bool_or(varies_here) OVER by_key, count(DISTINCT value) OVER by_key > 1)
),
-- An option that an earlier one settles, such as an engine's own default, adds nothing to a name.
implied AS (
    SELECT later.key
    FROM options AS later JOIN options AS earlier USING (position)
    WHERE earlier.rank < later.rank AND NOT earlier.is_number
    GROUP BY later.key, earlier.key
    HAVING count(DISTINCT (earlier.value, later.value)) = count(DISTINCT earlier.value)
),
variants AS (
    SELECT
        position,
        coalesce(string_agg(if(heading IS NULL, key || '=' || value, value), ', ' ORDER BY rank)
            FILTER (value <> ''), 'default') AS variant
    FROM options ANTI JOIN implied USING (key)
    GROUP BY position
)
SELECT
    run_id,
    trial,
    coalesce(
        variant, labels['engine'], if(min(name) OVER () = max(name) OVER (), name, 'all trials')
    ) AS variant,
    coalesce(input, '') AS input,
    cores,
    sizes,
    wall_ms,
    position
FROM fit LEFT JOIN inputs USING (position) LEFT JOIN variants USING (position);

-- Each trial's cell in an experiment, worked out from how the labels of all trials differ.
-- Failed and unfinished trials are left out. For only some, call trial_variants_among(['RUN:3']).
-- Grain: one row per (run_id, trial).
CREATE VIEW trial_variants AS
SELECT
    run_id,   -- see runs
    trial,    -- see trials
    variant,  -- the options in which trials differ, such as 'rdd, dedup=distinct'
    input,    -- the label graph, dataset or input, with its sizes if they differ; else empty
    cores,    -- the label cores
    sizes,    -- the labels that measure the input, as numbers, such as sizes['edges']
    wall_ms,  -- see trials
    position  -- the order in which the trials began
FROM trial_variants_among(NULL);
