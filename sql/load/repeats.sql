-- For the rare log that holds some task's end twice: keep the first.
INSERT INTO ingest_warnings
SELECT
    run_id,
    'repeated_events',
    'task ' || min(task_id),
    count(*) || ' task(s) end more than once in the log; each is counted once'
FROM repeated_tasks
GROUP BY run_id;

DELETE FROM tasks WHERE rowid IN (
    SELECT tasks.rowid
    FROM tasks SEMI JOIN repeated_tasks USING (run_id, task_id)
    QUALIFY row_number() OVER (PARTITION BY run_id, task_id ORDER BY tasks.rowid) > 1
);

DELETE FROM internal.updates WHERE rowid IN (
    SELECT copy.rowid
    FROM internal.updates AS copy SEMI JOIN repeated_tasks USING (run_id, task_id)
    QUALIFY row_number() OVER (PARTITION BY run_id, task_id, accumulable_id ORDER BY copy.rowid) > 1
);

DELETE FROM internal.text_updates WHERE rowid IN (
    SELECT copy.rowid
    FROM internal.text_updates AS copy SEMI JOIN repeated_tasks USING (run_id, task_id)
    QUALIFY row_number() OVER (PARTITION BY run_id, task_id, accumulable_id ORDER BY copy.rowid) > 1
);
