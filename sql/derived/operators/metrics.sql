-- The plan nodes that do work, with their kind and the accumulables that count their rows.
-- Grain: one row per (run_id, execution_id, operator_id).
CREATE MACRO internal.working_nodes(run_ids) AS TABLE
WITH nodes AS (
    SELECT run_id, execution_id, operator_id, name, does_work, input_counters, output_counters
    FROM internal.plan_nodes
    WHERE run_id IN (SELECT unnest(run_ids))
),
-- Materialized, or else DuckDB tries the patterns on every node, and not once for each name.
kinds AS MATERIALIZED (
    SELECT name, internal.operator_kind(name) AS kind FROM (SELECT DISTINCT name FROM nodes)
),
first_children AS (
    SELECT run_id, execution_id, operator_id - 1 AS operator_id, output_counters AS child_counters
    FROM nodes
)
SELECT
    run_id, execution_id, operator_id, name, kind, output_counters,
    -- TakeOrderedAndProject counts only the few rows that it keeps.
    if(kind = 'top rows', child_counters, input_counters) AS input_counters
FROM nodes
JOIN kinds USING (name)
LEFT JOIN first_children USING (run_id, execution_id, operator_id)
WHERE does_work AND kind <> 'wrapper';

-- A metric's name without the list of statistics that Spark 2 puts after it.
CREATE MACRO internal.metric_name(name) AS replace(name, ' total (min, med, max)', '');

-- The accumulables that say something of an operator's work, each with the role that it plays:
-- 'rows in', 'rows out', a role listed here, or what a timer covers (see internal.operator_timers).
-- Grain: one row per (run_id, execution_id, operator_id, accumulable_id, role).
CREATE MACRO internal.operator_metrics(run_ids) AS TABLE
WITH nodes AS (FROM internal.working_nodes(run_ids)),
other_roles (metric, operators, role) AS (VALUES
    ('Number of rows produced', 'Comet', 'rows produced'),
    ('data size', 'Exchange', 'data'),
    ('spill size', '', 'spill'),
    ('time to run Python workers', '', 'python'),
    ('time to execute Python code', '', 'python code'),
    ('time to start Python workers', '', 'python start'),
    ('time to initialize Python workers', '', 'python load')
),
roles AS (
    SELECT metric, operators, covers AS role, preference FROM internal.operator_timers
    UNION ALL BY NAME FROM other_roles
)
SELECT
    run_id, execution_id, operator_id, nodes.name, kind, accumulable_id, role, preference,
    if(metric_type = 'nsTiming', 1e-6, 1.0) AS scale
FROM internal.plan_metrics AS metrics
JOIN roles ON metric = internal.metric_name(metrics.name)
JOIN nodes USING (run_id, execution_id, operator_id)
WHERE run_id IN (SELECT unnest(run_ids)) AND starts_with(nodes.name, operators)
UNION ALL BY NAME
SELECT run_id, execution_id, operator_id, name, kind, unnest(counters) AS accumulable_id, role
FROM (
    SELECT *, unnest([input_counters, output_counters]) AS counters,
        unnest(['rows in', 'rows out']) AS role
    FROM nodes
);
