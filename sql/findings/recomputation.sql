-- Stages that computed the whole of one RDD that was not cached.
CREATE MACRO internal.repeatable_rdds(run) AS TABLE
WITH computed AS (
    FROM rdds
    WHERE run IS NULL OR run_id = run
    -- A stage also lists the RDDs behind a cached one, which it does not compute.
    QUALIFY stage_attempt = 0
        AND rdd_id > coalesce(max(rdd_id) FILTER (cached) OVER (PARTITION BY run_id, stage_id), -1)
)
SELECT run_id, stage_id, 'RDD ' || rdd_id AS what, wall_ms AS cost_ms, rdd_id AS height
FROM computed JOIN internal.stages_of(run) USING (run_id, stage_id)
WHERE tasks >= computed.partitions
    -- These only hand over data that exists. But PySpark hides its functions in the RDD above.
    AND (is_python OR NOT regexp_matches(computed.name, '^(ParallelCollection|Shuffled\w*)RDD$'));

-- A DataFrame gets new RDDs in each query, but its operators keep their column ids (such as #12).
-- Each costs its own share of the stage, and the shares of the operators that feed it.
CREATE MACRO internal.repeatable_operators(run) AS TABLE
SELECT
    run_id, stage_id, description AS what, records_out, -operator_id AS height,
    sum(wall_ms) OVER (PARTITION BY run_id, stage_id ORDER BY operator_id DESC) AS cost_ms
FROM internal.time_slices
JOIN internal.plan_nodes USING (run_id, execution_id, operator_id)
SEMI JOIN (FROM internal.run_facts WHERE NOT is_streaming) USING (run_id)
WHERE run IS NULL OR run_id = run
QUALIFY contains(description, '#') AND records_out > 0
    AND NOT regexp_matches(name, 'Scan|Exchange|ColumnarToRow|^Filter');

-- Several stages computed the same RDD or DataFrame, which was not cached.
-- Gain: it cannot cost more than in the cheapest of them, and all but one would be spared that.
CREATE MACRO internal.rule_recomputation(run) AS TABLE
WITH repeated AS (
    SELECT
        run_id, stage_id, what, height,
        count(*) OVER same AS times,
        min(cost_ms) OVER same AS gain_ms,
        min(stage_id) OVER same AS first_stage_id
    FROM (
        FROM internal.repeatable_rdds(run) UNION ALL BY NAME FROM internal.repeatable_operators(run)
    )
    WINDOW same AS (PARTITION BY run_id, what, records_out)
)
SELECT
    run_id, trial, phase, stage_id, execution_id, gain_ms,
    'recomputation' AS rule,
    'The same data was computed again' AS title,
    format(
        '{} is not cached, and {} stages computed it, from stage {} on; the quickest took {}.',
        left(what, 120), times, first_stage_id, internal.in_words(gain_ms)
    ) AS evidence,
    'Call cache() on the last result that these actions share, and unpersist() after them.' || if(
        is_python,
        ' PySpark does not log its chains of functions: if they share only the input, expect less.',
        ''
    ) AS advice
FROM repeated JOIN internal.stages_of(run) USING (run_id, stage_id)
WHERE stage_id > first_stage_id
QUALIFY row_number() OVER (PARTITION BY run_id, stage_id ORDER BY gain_ms DESC, height DESC) = 1;
