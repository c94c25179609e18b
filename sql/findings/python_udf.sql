-- A query called a Python function once for each row. Vectorised UDFs are left alone.
-- Gain: the stage's wall time, by the part of its task time that went to Python. Where Spark does
-- not log that, it is the time in which the JVM's thread neither computed nor fetched.
CREATE MACRO internal.rule_python_udf(run) AS TABLE
WITH thresholds AS (SELECT 500 AS worker_start_ms, 1 AS slow_call_ms),
udfs AS (
    SELECT
        run_id, stage_id,
        arg_max(operator_id, rows_out) AS operator_id,
        arg_max(description, rows_out) AS description,
        bool_or(operator.name = 'BatchEvalPython') AS is_pickled,
        TRY_CAST(max(rows_out) AS BIGINT) AS udf_rows,
        max(python_time_ms) AS logged_ms
    FROM internal.plan_nodes AS operator
    JOIN (SELECT * EXCLUDE (name) FROM internal.stage_operators)
        USING (run_id, execution_id, operator_id)
    -- 101 is Spark's code for a plain UDF whose rows travel in Arrow batches.
    WHERE (run IS NULL OR run_id = run) AND (
        operator.name = 'BatchEvalPython'
        OR operator.name = 'ArrowEvalPython' AND ends_with(description, ' 101')
    )
    GROUP BY run_id, stage_id
)
SELECT
    run_id, trial, phase, stage_id, execution_id, operator_id,
    'python_udf' AS rule,
    'A Python UDF ran row by row' AS title,
    least(run_ms, coalesce(logged_ms, run_ms - coalesce(cpu_ms + gc_ms + fetch_ms, run_ms)))
        AS python_ms,
    wall_ms * python_ms / task_ms - worker_start_ms AS gain_ms,
    format(
        'Python had {} of the tasks'' {}{}: {}',
        internal.in_words(python_ms), internal.in_words(run_ms),
        coalesce(format(', for {:,} rows', udf_rows), ''), left(coalesce(description, 'a UDF'), 160)
    ) AS evidence,
    'Write it with built-in functions, which stay in the JVM.' || CASE
        WHEN python_ms > slow_call_ms * udf_rows THEN format(
            ' Failing that, batch its calls or reuse their results: each takes {}.',
            internal.in_words(python_ms / udf_rows)
        )
        WHEN version < 203 THEN ''
        WHEN version >= 305 AND is_pickled
            THEN ' Failing that, use a pandas_udf, or at least udf(..., useArrow=True).'
        ELSE ' Failing that, use a pandas_udf, which takes whole columns.'
    END AS advice
FROM udfs JOIN internal.stages_of(run) USING (run_id, stage_id), thresholds;
