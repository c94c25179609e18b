-- A size as Spark's settings spell it, such as 512m or 4G, in bytes; a bare number is in `unit`.
CREATE MACRO internal.setting_bytes(setting, unit) AS
TRY_CAST(regexp_extract(setting, '^\d{1,12}') AS DOUBLE) * pow(1024, coalesce(
    list_position(['b', 'k', 'm', 'g', 't'], lower(regexp_extract(setting, '[a-zA-Z]'))) - 1, unit
));

-- What the rules need to know about how a run was set up.
-- Grain: one row per run.
CREATE TABLE internal.run_facts (
    run_id VARCHAR NOT NULL,        -- see runs
    first_ms BIGINT,                -- its start, since the Unix epoch
    ready_ms BIGINT,                -- when its first executor joined, or else its start
    last_ms BIGINT,                 -- its end, since the Unix epoch
    version INTEGER,                -- 305 for Spark 3.5; 100 if the log does not say
    is_local BOOLEAN,               -- the driver ran the tasks
    is_interactive BOOLEAN,         -- a shell, notebook or server, which waits for its users
    is_streaming BOOLEAN,           -- it ran micro-batches, which wait for their trigger
    has_gaps BOOLEAN,               -- events are missing, so a silence proves nothing
    task_cpus INTEGER,              -- cores for each task
    heap_setting VARCHAR,           -- the setting that sizes the heap in which tasks run
    heap_bytes BIGINT,              -- its value; NULL if the log has no settings
    settings MAP(VARCHAR, VARCHAR)  -- those that advice depends on, where they were set
);

INSERT INTO internal.run_facts
WITH chosen AS (
    SELECT run_id, map(list(key), list(value)) AS settings
    FROM environment
    WHERE run_id IN (SELECT unnest($run_ids)) AND section = 'spark' AND key IN (
        'spark.master', 'spark.task.cpus', 'spark.executor.memory', 'spark.driver.memory',
        'spark.driver.maxResultSize', 'spark.memory.fraction', 'spark.speculation',
        'spark.dynamicAllocation.enabled', 'spark.repl.class.outputDir',
        'spark.sql.adaptive.enabled', 'spark.sql.adaptive.skewJoin.enabled',
        'spark.sql.adaptive.coalescePartitions.enabled', 'spark.sql.shuffle.partitions',
        'spark.sql.autoBroadcastJoinThreshold'
    )
    GROUP BY run_id
),
arrivals AS (
    SELECT run_id, min(added_at) AS first_joined_at
    FROM executors
    WHERE run_id IN (SELECT unnest($run_ids)) AND cores > 0
    GROUP BY run_id
),
typed_in AS (
    SELECT DISTINCT run_id, true AS has_typed_code
    FROM jobs
    WHERE run_id IN (SELECT unnest($run_ids))
        AND regexp_matches(name, '<console>|<ipython-input|ipykernel_|[</ ]command-\d')
)
SELECT
    run_id,
    epoch_ms(started_at),
    epoch_ms(greatest(started_at, first_joined_at)),
    epoch_ms(ended_at),
    coalesce(
        100 * TRY_CAST(regexp_extract(spark_version, '^\d\d?') AS INTEGER)
        + TRY_CAST(regexp_extract(spark_version, '\.(\d\d?)', 1) AS INTEGER),
        100
    ),
    coalesce(regexp_matches(settings['spark.master'], '^local($|\[)'), false) AS is_local,
    coalesce(
        has_typed_code OR settings['spark.repl.class.outputDir'] IS NOT NULL OR regexp_matches(
            app_name, '^(Spark shell|PySparkShell|Databricks Shell|Spark Connect|Thrift JDBC)'
        ),
        false
    ),
    run_id IN (SELECT run_id FROM loops WHERE kind = 'micro-batches'),
    run_id IN (
        SELECT run_id FROM ingest_warnings
        WHERE kind IN ('no_start', 'missing_part', 'compacted', 'dropped_events', 'damaged')
    ),
    greatest(TRY_CAST(settings['spark.task.cpus'] AS INTEGER), 1),
    if(is_local, 'spark.driver.memory', 'spark.executor.memory') AS heap_setting,
    if(
        settings IS NOT NULL,
        TRY_CAST(internal.setting_bytes(coalesce(settings[heap_setting], '1g'), 2) AS BIGINT),
        NULL
    ),
    settings
FROM runs
LEFT JOIN chosen USING (run_id)
LEFT JOIN arrivals USING (run_id)
LEFT JOIN typed_in USING (run_id)
WHERE run_id IN (SELECT unnest($run_ids));
