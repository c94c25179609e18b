-- Tasks failed, grouped by cause. Lost executors have a rule of their own.
-- Gain: the failed attempts' share of the run. Failures that cost little are still a risk.
CREATE MACRO internal.rule_task_failures(run) AS TABLE
WITH failures AS (
    -- Messages that differ only in their numbers or quoted values have one cause.
    SELECT *, regexp_replace(error, '\w*\d\w*|''[^'']*''|\S*/\S*', '#', 'g') AS topic
    FROM internal.wasted_tasks(run)
    LEFT JOIN (SELECT DISTINCT run_id, true AS lost_any FROM internal.lost_executors(run))
        USING (run_id)
    WHERE NOT resubmitted
        AND (lost_any IS NULL OR end_reason NOT IN ('ExecutorLostFailure', 'FetchFailed'))
),
causes AS (
    SELECT
        run_id, trial, phase, stage_id, topic,
        count(*) AS attempts,
        count(DISTINCT executor_id) AS executors,
        min(executor_id) AS an_executor,
        arg_min(error, task_id) AS error,
        sum(lost_ms) AS lost_ms
    FROM failures
    GROUP BY run_id, trial, phase, stage_id, topic
)
SELECT
    run_id, trial, phase, stage_id, execution_id, topic,
    'task_failures' AS rule,
    if(is_failed, 'Tasks failed, and so did their stage', 'Tasks failed and ran again') AS title,
    'risk' AS fallback,
    attempts AS weight,
    lost_ms AS gain_ms,
    format(
        '{} failed on {}: {}',
        if(attempts = 1, '1 attempt', format('{:,} attempts', attempts)),
        if(executors = 1, 'executor ' || an_executor, format('{} executors', executors)),
        error
    ) AS evidence,
    coalesce(internal.failure_advice(error), if(
        is_failed,
        'Retries did not cure it: mend the code or the record that raises it.',
        'Retries hid it this time, but spark.task.maxFailures of them in one task end the job. '
        'Handle the error in the task, or mend the executor if it is always the same.'
    )) AS advice
FROM causes JOIN internal.stages_of(run) USING (run_id, trial, phase, stage_id);
