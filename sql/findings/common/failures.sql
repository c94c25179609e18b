-- The line of an error that says what went wrong. In a Python traceback that is the first line
-- after the last frame; in anything else, the first line.
CREATE MACRO internal.error_line(class, message) AS left(coalesce(
    nullif(regexp_extract(message, '(?s).*\n  File "[^\n]*(?:\n [^\n]*)*\n(\S[^\n]*)', 1), ''),
    nullif(concat_ws(': ', class, nullif(regexp_extract(message, '\S[^\n]*'), '')), ''),
    'the log gives no reason'
), 300);

-- What to do about an error, or about the reason for an executor's loss.
CREATE MACRO internal.failure_advice(error) AS CASE
    WHEN contains(error, 'maxResultSize')
        THEN 'Write the result to storage or aggregate it before collecting it. Raise '
            'spark.driver.maxResultSize only if the driver has the memory.'
    WHEN regexp_matches(error, '(?i)memory limits|OOMKilled|(code|status):? 137|\bMemoryError')
        THEN 'The process outgrew its container, or was killed from outside. Raise '
            'spark.executor.memoryOverhead, which also holds Python, or use more partitions.'
    WHEN regexp_matches(error, '(?i)OutOfMemory|heap space|GC overhead|(code|status):? 52\b')
        THEN 'The heap ran out. Use more partitions so that each task holds less, run fewer cores '
            'in each executor, or raise spark.executor.memory (spark.driver.memory in local mode).'
    WHEN regexp_matches(error, '(?i)no space left|ephemeral')
        THEN 'A local disk filled. Give spark.local.dir more room, or shuffle and spill less.'
    WHEN regexp_matches(error, '(?i)preempt|spot |decommission|lost\W* node|evict')
        THEN 'The cluster took the machine back. Use machines that are not pre-empted, or from '
            'Spark 3.1 set spark.decommission.enabled and spark.storage.decommission.enabled.'
    WHEN regexp_matches(error, '(?i)heartbeat')
        THEN 'An executor stopped answering, usually in a long collection: look at its GC time and '
            'memory before you raise spark.network.timeout.'
    WHEN contains(error, 'SparkContext was shut down')
        THEN 'The driver was stopped while the job ran: by its own code, by a user or the cluster '
            'manager, or by running out of memory. Its own log says which.'
    WHEN contains(error, 'FetchFail')
        THEN 'Shuffle data could not be fetched. Read the log of the executor that held it; if it '
            'was only busy, raise spark.shuffle.io.maxRetries.'
    WHEN regexp_matches(error, 'ModuleNotFound|ImportError|ClassNotFound|NoClassDef|NoSuchMethod')
        THEN 'The executors lack a library, or have another version. Ship it with the application '
            '(spark.submit.pyFiles, spark.archives or spark.jars).'
    WHEN regexp_matches(error, '(?i)FileNotFound|FILE_NOT_EXIST')
        THEN 'A file was missing when the task read it. Check that every executor can see it, and '
            'that nothing rewrites the input meanwhile.'
    WHEN regexp_matches(error, '(?i)timed? ?out|connection|throttl|slow ?down')
        THEN 'A service that the tasks call failed them. Retry inside the task, with a pause, so '
            'that its work is kept; or call the service from fewer tasks at once.'
END;

-- Work that was thrown away: failed attempts, and successes whose output was lost later.
-- `lost_ms` is the attempt's part of the run's duration.
CREATE MACRO internal.wasted_tasks(run) AS TABLE
SELECT
    run_id, stage_id, trial, phase, task_id, attempt, executor_id, end_reason, resubmitted,
    internal.error_line(coalesce(error_class, end_reason), error_message) AS error,
    duration_ms * wall_ms / nullif(task_ms, 0) AS lost_ms
FROM tasks JOIN internal.stages_of(run) USING (run_id, stage_id)
WHERE status = 'failed' OR resubmitted;

-- Executors that went without being asked to, before the application's last stage ended.
CREATE MACRO internal.lost_executors(run) AS TABLE
SELECT run_id, executor_id, host, removed_at, internal.error_line(NULL, removed_reason) AS reason
FROM executors
JOIN (SELECT run_id, max(to_ms) AS busy_until_ms FROM internal.stages_of(run) GROUP BY run_id)
    USING (run_id)
WHERE epoch_ms(removed_at) <= busy_until_ms + 1000 AND NOT regexp_matches(
    coalesce(removed_reason, ''),
    '(?i)killed by driver|explicit termination|idle|finished decommission|(code|status):? 0\b'
);
