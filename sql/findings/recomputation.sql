-- Several stages computed the whole of one RDD, which was not cached.
-- Gain: the RDD cannot cost more than the cheapest of them, and all but one would be spared that.
CREATE MACRO internal.rule_recomputation(run) AS TABLE
WITH computed AS (
    FROM rdds
    WHERE run IS NULL OR run_id = run
    -- A stage also lists the RDDs behind a cached one, which it does not compute.
    QUALIFY stage_attempt = 0
        AND rdd_id > coalesce(max(rdd_id) FILTER (cached) OVER (PARTITION BY run_id, stage_id), -1)
),
repeated AS (
    SELECT
        run_id, trial, phase, stage_id, execution_id, rdd_id, call_site, scope, wall_ms, is_python,
        count(*) OVER same_rdd AS times,
        min(wall_ms) OVER same_rdd AS cheapest_ms,
        min(stage_id) OVER same_rdd AS first_stage_id
    FROM computed JOIN internal.stages_of(run) AS stage USING (run_id, stage_id)
    WHERE tasks >= computed.partitions
        -- These only hand over data that exists. But PySpark hides its functions in the RDD above.
        AND (is_python OR NOT regexp_matches(computed.name, '^(ParallelCollection|Shuffled\w*)RDD$'))
    WINDOW same_rdd AS (PARTITION BY run_id, rdd_id)
)
SELECT
    run_id, trial, phase, stage_id, execution_id,
    'recomputation' AS rule,
    'The same RDD was computed again' AS title,
    cheapest_ms AS gain_ms,
    format(
        'RDD {} ({}) is not cached, and {} stages computed it, from stage {} on, each in {} or more.',
        rdd_id, coalesce(call_site, scope, 'unnamed'), times, first_stage_id,
        internal.in_words(cheapest_ms)
    ) AS evidence,
    'Call cache() on the last result that these actions share, and unpersist() after them.' || if(
        is_python,
        ' PySpark does not log its chains of functions: if they share only the input, expect less.',
        ''
    ) AS advice
FROM repeated
WHERE stage_id > first_stage_id
QUALIFY row_number() OVER (PARTITION BY run_id, stage_id ORDER BY cheapest_ms DESC, rdd_id DESC) = 1;
