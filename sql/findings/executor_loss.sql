-- Executors died, and their running tasks and shuffle output had to be computed again.
-- Gain: the lost work's share of the run. A loss that cost little is still a risk.
CREATE MACRO internal.rule_executor_loss(run) AS TABLE
WITH losses AS (
    SELECT
        run_id,
        count(*) AS lost,
        arg_min({executor: executor_id, host: host, reason: reason}, removed_at) AS first_loss
    FROM internal.lost_executors(run)
    GROUP BY run_id
),
redone AS (
    SELECT
        run_id,
        count(*) AS attempts,
        sum(lost_ms) AS gain_ms,
        arg_max({trial: trial, phase: phase, stage_id: stage_id}, lost_ms) AS place
    FROM internal.wasted_tasks(run)
    WHERE resubmitted OR end_reason IN ('ExecutorLostFailure', 'FetchFailed')
    GROUP BY run_id
)
SELECT
    run_id, place.trial, place.phase, place.stage_id, gain_ms,
    'executor_loss' AS rule,
    'Executors were lost' AS title,
    'risk' AS fallback,
    format(
        '{} lost, and with {} the work of {:,} tasks. Executor {} on {}: {}',
        if(lost = 1, '1 executor was', format('{} executors were', lost)),
        if(lost = 1, 'it', 'them'), coalesce(attempts, 0), first_loss.executor,
        coalesce(first_loss.host, 'an unknown host'), first_loss.reason
    ) AS evidence,
    coalesce(
        internal.failure_advice(first_loss.reason),
        'Read the end of that executor''s own log, and the cluster manager''s. The usual cause is '
        'memory: see spark.executor.memoryOverhead.'
    ) AS advice
FROM losses LEFT JOIN redone USING (run_id);
