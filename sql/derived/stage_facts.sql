-- The SQL settings in a map that advice can depend on.
CREATE MACRO internal.sql_settings(settings) AS map_from_entries([
    it FOR it IN map_entries(settings)
    IF starts_with(it.key, 'spark.sql.') AND internal.is_tuning_key(it.key)
]);

-- What the rules need to know about a stage, so that they do not each read its tasks.
-- Sums and medians are over successful tasks. A task's data is its input and shuffle read.
-- Grain: one row per (run_id, stage_id) that ran a task, all attempts together.
CREATE TABLE internal.stage_facts (
    run_id VARCHAR NOT NULL,        -- see runs
    stage_id INTEGER,               -- see stages
    trial INTEGER,                  -- 0 outside any trial
    phase VARCHAR,                  -- its largest named phase
    name VARCHAR,                   -- its call site
    execution_id BIGINT,            -- the SQL query that ran it
    action INTEGER,                 -- see internal.job_sources
    verb VARCHAR,                   -- see internal.job_sources
    user_line VARCHAR,              -- see internal.job_sources
    purpose VARCHAR,                -- see internal.job_sources; 'receiver' for a stream's receiver
    rdd_path VARCHAR,               -- see internal.job_sources
    is_sparks_own BOOLEAN,          -- Spark made its job for itself, so the user cannot tune it
    is_batch BOOLEAN,               -- it belongs to a stream's micro-batch
    has_time_to_spare BOOLEAN,      -- and that stream often waits, so it could not end sooner
    is_barrier BOOLEAN,             -- see stages
    from_ms BIGINT,                 -- when it was submitted, since the Unix epoch
    to_ms BIGINT,                   -- when it ended, or else the run did
    wall_ms DOUBLE,                 -- its share of the run's duration
    task_ms DOUBLE,                 -- summed over all attempts of its tasks, launch to finish
    slots BIGINT,                   -- tasks that could run at once, half-way through it
    allowed_slots BIGINT,           -- the same; with dynamic allocation, the most that it could get
    idle_ms DOUBLE,                 -- the part of wall_ms that stands for idle slots
    cores_per_slot DOUBLE,          -- see internal.task_sizes
    partitions INTEGER,             -- the tasks that it was to run
    is_failed BOOLEAN,              -- its last attempt failed
    tasks BIGINT,                   -- that succeeded
    run_ms BIGINT,                  -- their run time
    overhead_ms BIGINT,             -- the rest of their time: scheduling, packing and unpacking
    fruitless_ms BIGINT,            -- the run time of those that read input and got no row from it
    cpu_ms DOUBLE,                  -- on the JVM's task threads
    gc_ms BIGINT,                   -- collecting garbage
    fetch_ms BIGINT,                -- waiting for shuffle data
    result_ms BIGINT,               -- packing results and sending them to the driver
    median_ms BIGINT,               -- a typical task's run time
    median_bytes BIGINT,            -- a typical task's data
    median_records BIGINT,          -- the same, in records
    slowest_task_id BIGINT,         -- the first of the tasks with the longest run time
    slowest_ms BIGINT,              -- that run time
    slowest_bytes BIGINT,           -- its data
    slowest_records BIGINT,         -- the same, in records
    slowest_gc_ms BIGINT,           -- its time in collections
    slowest_host VARCHAR,           -- where it ran
    slowest_partition INTEGER,      -- the partition that it computed
    slowest_is_cold BOOLEAN,        -- it was among its executor's first tasks
    cold_tasks BIGINT,              -- its tasks that were among their executors' first
    warm_up_ms BIGINT,              -- the part of slowest_ms put down to a cold executor
    input_bytes BIGINT,             -- read from storage or from the cache
    input_records BIGINT,           -- the same, in records
    output_bytes BIGINT,            -- written to storage
    shuffle_bytes BIGINT,           -- read from shuffles
    remote_bytes BIGINT,            -- the part of shuffle_bytes that crossed the network
    shuffle_blocks BIGINT,          -- the blocks that shuffle_bytes came in
    written_bytes BIGINT,           -- to shuffles and to storage
    memory_spill_bytes BIGINT,      -- spilled data, at its size in memory
    disk_spill_bytes BIGINT,        -- spilled data, at its size on disk
    result_bytes BIGINT,            -- sent to the driver
    peak_heap_bytes BIGINT,         -- the highest sample, if any
    cause_shares MAP(VARCHAR, DOUBLE),  -- each cause's part of task_ms, see internal.stage_causes
    has_limit BOOLEAN,              -- its plan has a limit
    has_aggregate BOOLEAN,          -- its plan has an aggregate
    is_python BOOLEAN,              -- it runs a PySpark RDD
    reads_files BOOLEAN,            -- through an RDD's input format, with nothing cached
    has_join BOOLEAN,               -- it joins two shuffled sides
    is_broadcast BOOLEAN,           -- it collects one side of a broadcast join
    version INTEGER,                -- see internal.run_facts
    platform VARCHAR,               -- see internal.run_facts
    heap_bytes BIGINT,              -- see internal.run_facts
    heap_setting VARCHAR,           -- see internal.run_facts
    is_adaptive BOOLEAN,            -- its query ran with adaptive execution
    settings MAP(VARCHAR, VARCHAR)  -- the run's, overridden by its job's SQL settings
);

INSERT INTO internal.stage_facts BY NAME
WITH done AS (
    SELECT
        *,
        coalesce(input_bytes, 0) + coalesce(shuffle_read_bytes, 0) AS data_bytes,
        coalesce(input_records, 0) + coalesce(shuffle_read_records, 0) AS data_records,
        -- An executor's first tasks load classes, compile code and start Python.
        launched_at < first_finish AS is_cold
    FROM tasks
    JOIN (
        SELECT run_id, executor_id, min(finished_at) AS first_finish
        FROM tasks
        WHERE run_id IN (SELECT unnest($run_ids))
        GROUP BY ALL
    ) USING (run_id, executor_id)
    WHERE run_id IN (SELECT unnest($run_ids)) AND status = 'succeeded'
        -- A damaged number must not overflow in a rule, which would fail the view for every run.
        AND coalesce(abs(COLUMNS('_(ms|bytes|records|blocks)$')::DOUBLE), 0) < 1e14
),
totals AS (
    SELECT
        run_id,
        stage_id,
        count(*) AS tasks,
        sum(run_time_ms) AS run_ms,
        sum(greatest(duration_ms - run_time_ms, 0)) AS overhead_ms,
        sum(run_time_ms) FILTER (input_bytes > 0 AND input_records = 0) AS fruitless_ms,
        sum(cpu_time_ms) AS cpu_ms,
        sum(gc_time_ms) AS gc_ms,
        sum(fetch_wait_time_ms) AS fetch_ms,
        sum(getting_result_time_ms + result_serialization_time_ms) AS result_ms,
        quantile_disc(run_time_ms, 0.5) AS median_ms,
        quantile_disc(data_bytes, 0.5) AS median_bytes,
        quantile_disc(data_records, 0.5) AS median_records,
        max(run_time_ms) AS slowest_ms,
        arg_max({task_id: task_id, bytes: data_bytes, records: data_records, host: host,
            gc_ms: gc_time_ms, is_cold: is_cold, part: coalesce(partition_id, task_index)},
            (run_time_ms, -task_id)) FILTER (run_time_ms IS NOT NULL) AS slowest,
        if(count_if(is_cold) > 1, quantile_disc(run_time_ms, 0.5) FILTER (is_cold), NULL)
            AS cold_ms,
        count_if(is_cold) AS cold_tasks,
        sum(input_bytes) AS input_bytes,
        sum(input_records) AS input_records,
        sum(output_bytes) AS output_bytes,
        sum(shuffle_read_bytes) AS shuffle_bytes,
        sum(shuffle_read_remote_bytes) AS remote_bytes,
        sum(shuffle_read_local_blocks + shuffle_read_remote_blocks) AS shuffle_blocks,
        sum(coalesce(shuffle_write_bytes, 0) + coalesce(output_bytes, 0)) AS written_bytes,
        sum(memory_spill_bytes) AS memory_spill_bytes,
        sum(disk_spill_bytes) AS disk_spill_bytes,
        sum(result_bytes) FILTER (task_type = 'ResultTask') AS result_bytes,
        max(peak_heap_bytes) AS peak_heap_bytes
    FROM done
    GROUP BY run_id, stage_id
),
shares AS (
    SELECT
        run_id, stage_id, min(trial) AS trial, any_value(phase) FILTER (is_main) AS phase,
        sum(wall_ms) AS wall_ms, sum(task_ms) AS task_ms
    FROM stage_phases
    WHERE run_id IN (SELECT unnest($run_ids))
    GROUP BY run_id, stage_id
),
spare_times AS (
    SELECT run_id, sum(wall_ms) FILTER (driver_cause = 'waiting_for_trigger') / sum(wall_ms)
        AS spare_share
    FROM internal.time_slices
    WHERE run_id IN (SELECT unnest($run_ids))
    GROUP BY run_id
),
idle_times AS (
    SELECT run_id, stage_id, sum(idle_slots_ms) AS idle_ms
    FROM internal.time_slices
    WHERE run_id IN (SELECT unnest($run_ids))
    GROUP BY run_id, stage_id
),
spans AS (
    SELECT
        run_id,
        stage_id,
        min(name) AS name,
        max(task_count) AS partitions,
        max(cores_per_slot) AS cores_per_slot,
        bool_or(is_barrier) AS is_barrier,
        arg_max(status, stage_attempt) = 'failed' AS is_failed,
        arg_min(job_id, submitted_at) AS job_id,
        epoch_ms(min(submitted_at)) AS from_ms,
        epoch_ms(arg_max_null(completed_at, stage_attempt)) AS completed_ms
    FROM internal.sized_stages($run_ids)
    WHERE submitted_at IS NOT NULL
    GROUP BY run_id, stage_id
),
-- Its slots are counted half-way through the time in which it ran tasks.
capacities AS (
    SELECT
        stage.run_id, stage_id,
        floor(max(cores / cores_per_slot) + 1e-9) AS known_slots,
        max(peak_cores) AS peak_cores
    FROM (
        SELECT *, (coalesce(first_launch_ms, from_ms) + to_ms) // 2 AS middle_ms
        FROM internal.sized_stages($run_ids)
        JOIN internal.stage_queues USING (run_id, stage_id, stage_attempt)
    ) AS stage
    ASOF JOIN (
        SELECT *, max(cores) OVER (PARTITION BY run_id, executor_profile_id) AS peak_cores
        FROM (
            SELECT *, sum(change) OVER (PARTITION BY run_id, executor_profile_id ORDER BY at_ms)
                AS cores
            FROM internal.core_changes($run_ids)
        )
    ) AS level
        ON level.run_id = stage.run_id AND level.executor_profile_id = stage.executor_profile_id
        AND middle_ms >= at_ms
    GROUP BY stage.run_id, stage_id
),
kinds AS (
    SELECT
        run_id,
        stage_id,
        bool_or(name = 'PythonRDD') AS is_python,
        bool_or(regexp_matches(scope, '(?i)^(textFile|wholeTextFiles|binaryFiles|.*hadoopFile)$'))
            AND NOT bool_or(cached) AS reads_files,
        bool_or(starts_with(name, 'ZippedPartitions')) AS has_join,
        bool_or(contains(scope, 'BroadcastExchange')) AS is_broadcast
    FROM rdds
    WHERE run_id IN (SELECT unnest($run_ids))
    GROUP BY run_id, stage_id
),
job_facts AS (
    SELECT
        run_id, job_id, execution_id, action, verb, user_line, rdd_path,
        if(
            starts_with(description, 'Streaming job running receiver'), 'receiver',
            job_sources.purpose
        ) AS purpose,
        is_sparks_own OR starts_with(description, 'Streaming job running receiver') IS true
            AS is_sparks_own,
        internal.is_batch_job(properties) AS is_batch,
        -- A session's SQL settings reach the log with each query, and before Spark 3.3 with each
        -- job.
        map_concat(internal.sql_settings(modified_configs), internal.sql_settings(properties))
            AS overrides
    FROM jobs
    LEFT JOIN internal.job_sources USING (run_id, job_id)
    LEFT JOIN (SELECT run_id, execution_id, modified_configs FROM sql_executions)
        USING (run_id, execution_id)
    WHERE run_id IN (SELECT unnest($run_ids))
),
causes AS (
    SELECT run_id, stage_id, map(list(cause), list(fraction)) AS cause_shares
    FROM (
        SELECT run_id, stage_id, cause, sum(fraction) AS fraction
        FROM internal.stage_causes
        WHERE run_id IN (SELECT unnest($run_ids))
        GROUP BY ALL
    )
    GROUP BY run_id, stage_id
),
operators AS (
    SELECT
        run_id, stage_id,
        bool_or(contains(name, 'Limit')) AS has_limit,
        bool_or(contains(name, 'Agg')) AS has_aggregate
    FROM internal.stage_operators
    WHERE run_id IN (SELECT unnest($run_ids))
    GROUP BY run_id, stage_id
)
SELECT
    shares.*,
    totals.* EXCLUDE (run_id, stage_id, slowest, cold_ms),
    name, partitions, is_failed, execution_id, from_ms, is_python, reads_files, is_broadcast,
    has_join, has_limit, has_aggregate, version, platform, heap_setting, heap_bytes, cause_shares,
    action, verb, user_line, purpose, rdd_path, is_batch, is_barrier, idle_ms,
    coalesce(is_batch AND spare_share >= 0.1, false) AS has_time_to_spare,
    coalesce(is_sparks_own, false) AS is_sparks_own,
    coalesce(cores_per_slot, 1) AS cores_per_slot,
    coalesce(completed_ms, last_ms) AS to_ms,
    -- Where the log lists no executors, the tasks that did run at once are all that we know of.
    greatest(coalesce(nullif(known_slots, 0), ceil(task_ms / nullif(wall_ms, 0))), 1) AS slots,
    if(
        TRY_CAST(run_facts.settings['spark.dynamicAllocation.enabled'] AS BOOLEAN),
        greatest(slots, floor(peak_cores / cores_per_slot)), slots
    ) AS allowed_slots,
    slowest.part AS slowest_partition,
    slowest.is_cold AS slowest_is_cold,
    slowest.task_id AS slowest_task_id,
    slowest.bytes AS slowest_bytes,
    slowest.records AS slowest_records,
    slowest.gc_ms AS slowest_gc_ms,
    slowest.host AS slowest_host,
    -- What the other cold tasks took. On a cluster even one of them can meet a slow first call.
    if(slowest.is_cold, least(
        greatest(coalesce(cold_ms - median_ms, 1000), if(is_local, 0, 3000)), 5000
    ), 0) AS warm_up_ms,
    map_concat(run_facts.settings, overrides) AS settings,
    execution_id IS NOT NULL AND version >= 300 AND coalesce(
        TRY_CAST(overrides['spark.sql.adaptive.enabled'] AS BOOLEAN),
        TRY_CAST(run_facts.settings['spark.sql.adaptive.enabled'] AS BOOLEAN),
        version >= 302
    ) AS is_adaptive
FROM shares
JOIN internal.run_facts USING (run_id)
LEFT JOIN spare_times USING (run_id)
LEFT JOIN idle_times USING (run_id, stage_id)
LEFT JOIN totals USING (run_id, stage_id)
LEFT JOIN spans USING (run_id, stage_id)
LEFT JOIN capacities USING (run_id, stage_id)
LEFT JOIN kinds USING (run_id, stage_id)
LEFT JOIN causes USING (run_id, stage_id)
LEFT JOIN operators USING (run_id, stage_id)
LEFT JOIN job_facts USING (run_id, job_id);

-- The stages of one run, or of all if `run` is NULL.
CREATE MACRO internal.stages_of(run) AS TABLE
FROM internal.stage_facts WHERE run IS NULL OR run_id = run;
