-- A join gave far more rows than both of its sides held, so keys repeat on both.
-- Gain: its stage's wall time, by the part of the rows that the join added.
CREATE MACRO internal.rule_exploding_join(run) AS TABLE
WITH thresholds AS (SELECT 10 AS min_ratio, 100000 AS min_rows),
joins AS (
    SELECT
        run_id, stage_id, execution_id, operator_id, operator.name AS kind, description,
        rows_out::BIGINT AS rows_out,
        -- The rows of a broadcast side are counted on the driver.
        (rows_in + coalesce(sum(driver_value), 0))::BIGINT AS rows_in
    FROM internal.stage_operators AS operator
    JOIN (SELECT *, unnest(input_counters) AS accumulable_id FROM internal.plan_nodes)
        USING (run_id, execution_id, operator_id)
    LEFT JOIN (SELECT run_id, execution_id, accumulable_id, driver_value FROM internal.plan_metrics)
        USING (run_id, execution_id, accumulable_id)
    WHERE (run IS NULL OR run_id = run) AND regexp_matches(operator.name, 'Join|Cartesian')
        AND greatest(operator.rows_in, operator.rows_out, driver_value) < 1e17
    GROUP BY run_id, stage_id, execution_id, operator_id, kind, description, rows_out, rows_in
)
SELECT
    run_id, trial, phase, stage_id, joins.execution_id, operator_id,
    'exploding_join' AS rule,
    'A join multiplied its rows' AS title,
    wall_ms * (1 - rows_in / rows_out) * run_ms / task_ms AS gain_ms,
    format(
        '{:,} rows went in and {:,} came out ({:,.0f} times as many): {}',
        rows_in, rows_out, rows_out / rows_in, left(coalesce(description, kind), 160)
    ) AS evidence,
    if(
        regexp_matches(kind, 'NestedLoop|Cartesian'),
        'The join has no equality to match on. Add one, if only on a coarse bucket of the values.',
        'Keys repeat on both sides. Check that the condition has every key column, and '
        'deduplicate or aggregate one side before the join.'
    ) AS advice
FROM joins JOIN internal.stages_of(run) USING (run_id, stage_id), thresholds
WHERE rows_in > 0 AND rows_out >= greatest(min_rows, min_ratio * rows_in)
QUALIFY row_number() OVER (PARTITION BY run_id, stage_id ORDER BY rows_out DESC) = 1;
