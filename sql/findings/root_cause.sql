-- Why a failed application failed. It failed if its exit code says so, or if a job or query failed
-- and no job that began later succeeded. The cause is traced from that job to its failed tasks,
-- and from a lost executor or a failed fetch to the reason for the loss.
CREATE MACRO internal.rule_root_cause(run) AS TABLE
WITH outcomes AS (
    SELECT run_id, job_id, execution_id, status, submitted_at, completed_at, failure_reason
    FROM jobs
    WHERE (run IS NULL OR run_id = run) AND NOT is_mark
    UNION ALL
    SELECT run_id, NULL, execution_id, status, started_at, ended_at, error_message
    FROM sql_executions
    WHERE (run IS NULL OR run_id = run) AND status = 'failed'
),
last_failures AS (
    FROM outcomes
    QUALIFY status = 'failed'
        -- Adaptive execution cancels the jobs that it no longer needs.
        AND NOT regexp_matches(coalesce(failure_reason, ''), '^(\[\w+\] )?Job \d+ cancelled')
        AND count_if(status = 'succeeded') OVER (
            PARTITION BY run_id ORDER BY if(status = 'failed', completed_at, submitted_at), job_id
            ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
        ) = 0
),
first_failure AS (
    FROM last_failures
    QUALIFY row_number() OVER (PARTITION BY run_id ORDER BY job_id IS NULL, completed_at, job_id) = 1
),
-- The attempt that ended a stage is the last to fail.
fatal_tasks AS (
    SELECT
        run_id, job_id, count(*) AS attempts,
        arg_max({trial: trial, phase: phase, stage_id: stage_id, task_id: task_id, error: error,
            is_loss: end_reason IN ('ExecutorLostFailure', 'FetchFailed')}, task_id) AS task
    FROM internal.wasted_tasks(run)
    JOIN (SELECT DISTINCT run_id, stage_id, job_id FROM stages WHERE status = 'failed')
        USING (run_id, stage_id)
    WHERE NOT resubmitted
    GROUP BY run_id, job_id
),
first_losses AS (
    SELECT run_id, arg_min(format('Executor {} was lost: {}', executor_id, reason), removed_at) AS loss
    FROM internal.lost_executors(run)
    GROUP BY run_id
),
causes AS (
    SELECT *, coalesce(
        if(task.is_loss, loss, NULL),
        task.error,
        if(status IS NULL, NULL, internal.error_line(NULL, failure_reason))
    ) AS cause
    FROM (SELECT run_id, exit_code FROM runs WHERE run IS NULL OR run_id = run)
    LEFT JOIN first_failure USING (run_id)
    LEFT JOIN fatal_tasks USING (run_id, job_id)
    LEFT JOIN first_losses USING (run_id)
    WHERE status IS NOT NULL OR exit_code <> 0
)
SELECT
    run_id, task.trial, task.phase, task.stage_id, execution_id,
    'root_cause' AS rule,
    'The application failed' AS title,
    'failure' AS fallback,
    'task_failures' AS explains,
    concat_ws(' ', rtrim(cause, '. ') || '.', CASE
        WHEN attempts IS NOT NULL THEN format(
            'That ended job {} at task {}, after {:,} failed attempts.',
            job_id, task.task_id, attempts
        )
        WHEN job_id IS NOT NULL THEN format('That ended job {}.', job_id)
        WHEN status IS NOT NULL THEN format('That ended query {}.', execution_id)
        ELSE format('The driver exited with code {}, and not because a job failed.', exit_code)
    END) AS evidence,
    coalesce(internal.failure_advice(cause), CASE
        WHEN cause IS NULL OR task.is_loss
            THEN 'The event log says no more: read the end of that process''s own log.'
        WHEN attempts IS NULL THEN 'The driver''s own log has the whole error.'
        ELSE 'Mend the code or the record that raises it; retries will not. The whole message is '
            'in tasks.error_message.'
    END) AS advice
FROM causes;
