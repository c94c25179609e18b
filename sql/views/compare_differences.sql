-- The versions, settings and labels of each repeat, but for those that are new in every run.
-- Grain: one row per value.
CREATE MACRO internal.compared_facts(a, b) AS TABLE
WITH sides AS (FROM internal.compared(a, b)),
settings AS (
    SELECT side, section, key, value FROM sides JOIN environment USING (run_id)
    UNION ALL
    SELECT side, 'session', unnest(map_keys(modified_configs)), unnest(map_values(modified_configs))
    FROM internal.compared_jobs(a, b) JOIN sql_executions USING (run_id, execution_id)
)
SELECT side, 'version' AS kind, 'Spark' AS name, spark_version AS value
FROM sides JOIN runs USING (run_id)
UNION ALL
SELECT side, 'version', replace(key, ' Version', ''), replace(value, 'version ', '')
FROM settings
WHERE section = 'jvm' AND key LIKE '% Version'
UNION ALL
SELECT side, 'library', unnest(regexp_extract(key, '([^/\\]+?)-(\d[^/\\]*)\.jar$', ['name', 'value']))
FROM settings
WHERE section = 'classpath' AND regexp_matches(key, '[^/\\]-\d[^/\\]*\.jar$')
UNION ALL
SELECT side, if(section = 'hadoop', 'hadoop', 'setting'), key, value
FROM settings
WHERE section IN ('spark', 'session', 'hadoop') AND NOT regexp_matches(
    key,
    '(?i)(\.id|\.port|\.host(name)?|address|(start|submit)Time|\.ur[il]s?|\.pod\.?name(Prefix)?'
    || '|\.app\.initial\..*|PROXY_(URI_BASES|HOSTS)|\.proxyBase|\.outputDir'
    || '|\.(socket|warehouse|checkpoint|eventLog|local)\.dir|\.container\.log\.dir)$'
)
UNION ALL
SELECT side, 'label', unnest(map_keys(labels)), unnest(map_values(labels))
FROM sides JOIN internal.trial_marks USING (run_id)
WHERE trial = coalesce(only_trial, trial);

-- How much each repeat read, moved and ran, and on what.
-- Grain: one row per (side, sample, name).
CREATE MACRO internal.compared_sizes(a, b) AS TABLE
WITH own_stages AS (
    SELECT DISTINCT side, sample, run_id, stage_id
    FROM internal.compared_jobs(a, b) JOIN stages USING (run_id, job_id)
),
work AS (
    SELECT
        side,
        sample,
        sum(COLUMNS('^(input_(bytes|records)|(output|shuffle_write|disk_spill)_bytes)$'))::DOUBLE,
        count(*)::DOUBLE AS tasks,
        (count(*) FILTER (status = 'failed'))::DOUBLE AS failed_tasks,
        count(DISTINCT executor_id)::DOUBLE AS executors
    FROM own_stages JOIN tasks USING (run_id, stage_id)
    GROUP BY side, sample
)
FROM work UNPIVOT (amount FOR name IN (COLUMNS(* EXCLUDE (side, sample))))
UNION ALL
SELECT side, sample, 'failed_jobs', count(*) FILTER (status = 'failed')
FROM internal.compared_jobs(a, b)
GROUP BY side, sample
UNION ALL
SELECT side, sample, 'cores', sum(cores)
FROM internal.compared(a, b) JOIN executors USING (run_id)
GROUP BY side, sample;

-- The operators whose number or form differs, in the phases that run SQL on both sides.
-- Grain: one row per phase and kind of operator.
CREATE MACRO internal.compared_plans(a, b) AS TABLE
WITH queries AS (
    SELECT DISTINCT side, run_id, execution_id, coalesce(matched_phase, phase) AS phase
    FROM internal.compared_jobs(a, b)
    LEFT JOIN internal.compared_phases(a, b) USING (side, sample, phase)
),
nodes AS (
    SELECT
        side, phase, trim(name) AS operator, description,
        internal.operator_form(description) AS form,
        count(*) OVER (PARTITION BY side, phase, run_id, execution_id, name) AS uses
    FROM queries JOIN internal.plan_nodes USING (run_id, execution_id)
    WHERE does_work
    QUALIFY count(DISTINCT side) OVER (PARTITION BY phase) = 2
),
forms AS (
    SELECT
        phase,
        operator,
        min(internal.operator_text(description)) AS text,
        coalesce(max(uses) FILTER (side = 'a'), 0) AS a_uses,
        coalesce(max(uses) FILTER (side = 'b'), 0) AS b_uses
    FROM nodes
    GROUP BY phase, operator, form
),
kinds AS (
    SELECT
        phase,
        operator,
        max(a_uses) AS in_a,
        max(b_uses) AS in_b,
        string_agg(text, '; ' ORDER BY text) FILTER (b_uses = 0) AS only_a,
        string_agg(text, '; ' ORDER BY text) FILTER (a_uses = 0) AS only_b
    FROM forms
    GROUP BY phase, operator
)
SELECT
    phase || ': ' || operator AS name,
    if(in_a = in_b, only_a, in_a || ' in a query') AS a_value,
    if(in_a = in_b, only_b, in_b || ' in a query') AS b_value
FROM kinds
WHERE in_a <> in_b OR coalesce(only_a, only_b) IS NOT NULL;

-- What differs between the repeats `a` and `b`, which are as for compare_times. The kinds are
-- version, setting, label, size (means that differ by over 1%), plan, hadoop and library. A value
-- is NULL where a side does not have it; several values on a side are joined by ' | '.
-- Grain: one row per (kind, name).
CREATE MACRO compare_differences(a, b) AS TABLE
WITH facts AS (
    SELECT
        kind,
        name,
        string_agg(DISTINCT value, ' | ' ORDER BY value) FILTER (side = 'a') AS a_value,
        string_agg(DISTINCT value, ' | ' ORDER BY value) FILTER (side = 'b') AS b_value
    FROM internal.compared_facts(a, b)
    WHERE (kind, name) <> ('label', 'repeat')
    GROUP BY kind, name
),
sizes AS (
    SELECT
        name,
        avg(amount) FILTER (side = 'a') AS a_amount,
        avg(amount) FILTER (side = 'b') AS b_amount
    FROM internal.compared_sizes(a, b)
    GROUP BY name
)
FROM (
    FROM facts WHERE a_value IS DISTINCT FROM b_value
    UNION ALL
    SELECT 'size', name, printf('%.15g', round(a_amount, 1)), printf('%.15g', round(b_amount, 1))
    FROM sizes
    WHERE abs(coalesce(b_amount, 0) - coalesce(a_amount, 0)) > 0.01 * coalesce(a_amount, 0)
    UNION ALL
    SELECT 'plan', * FROM internal.compared_plans(a, b)
)
ORDER BY
    list_position(['version', 'setting', 'label', 'size', 'plan', 'hadoop', 'library'], kind), name;
