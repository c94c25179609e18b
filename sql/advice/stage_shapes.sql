-- What each stage read and wrote, and what decided how many tasks it had. That is one of:
-- 'barrier', 'state' (a stream's checkpoint), 'coalesce', 'repartition' (with a number), 'window',
-- 'limit', 'aggregate' (all three bring every row to one task), 'adaptive' (Spark merged small
-- partitions), 'few keys', 'shuffle partitions' (the setting), 'rdd shuffle', 'cache', 'jdbc',
-- 'unsplittable' (a text file read whole), 'file splits', 'rdd file', 'range', 'local data' or
-- 'unknown'.
-- Grain: one row per (run_id, stage_id) of internal.stage_facts.
CREATE TABLE internal.stage_shapes (
    run_id VARCHAR NOT NULL,   -- see runs
    stage_id INTEGER,          -- see stages
    sized_by VARCHAR,          -- see above
    sizing_call VARCHAR,       -- as the user wrote it, such as repartition(2), if the log shows it
    shuffle_keys VARCHAR,      -- the columns that the first shuffle which it reads is divided by
    source VARCHAR,            -- the name of the largest table or file that it reads
    source_path VARCHAR,       -- that one's path
    source_format VARCHAR,     -- such as csv or parquet; 'text' for an RDD's file
    source_files BIGINT,       -- how many files that is
    source_bytes BIGINT,       -- their size; Spark does not count all that it reads of Parquet
    source_rows DOUBLE,        -- the rows read from it
    scan_id INTEGER,           -- the operator that reads it
    scan_share DOUBLE,         -- that operator's part of the stage's time
    target VARCHAR,            -- the name of what it writes
    scopes VARCHAR[],          -- the operations that made its RDDs, in order
    wanted_tasks BIGINT        -- the one number of partitions that any advice for it gives
);

INSERT INTO internal.stage_shapes BY NAME
WITH targets AS (SELECT 128 * 1048576 AS task_bytes, 2 AS tasks_per_slot),
stages_ AS (FROM internal.stage_facts WHERE run_id IN (SELECT unnest($run_ids))),
listed AS NOT MATERIALIZED (FROM rdds SEMI JOIN stages_ USING (run_id, stage_id)),
first_uses AS (
    SELECT run_id, rdd_id, min(stage_id) AS first_stage_id
    FROM listed
    GROUP BY run_id, rdd_id
    HAVING bool_or(cached)
),
lineages AS (
    SELECT
        run_id, stage_id,
        list(trim(regexp_replace(scope, ' \(\d+\)$', '')) ORDER BY rdd_id)
            FILTER (scope IS NOT NULL)
            AS scopes,
        -- A stage lists the RDDs behind a cached one too, but its tasks follow the last of them.
        arg_max(rdds.name, rdd_id) FILTER (
            regexp_matches(
                rdds.name, '^(Coalesced|Shuffled\w*|JDBC|ParallelCollection|CoGrouped)RDD$'
            )
        ) AS sizing_rdd,
        min(rdds.partitions) FILTER (rdds.name = 'CoalescedRDD') < max(rdds.partitions)
            AND NOT bool_or(
                scope = 'repartition' OR rdds.name = 'ShuffledRDD' AND scope = 'coalesce'
            ) AS is_coalesced,
        bool_or(cached AND stage_id > first_stage_id) AS reads_cache,
        any_value(rdds.name) FILTER (regexp_matches(scope, '(?i)^(textFile|.*hadoopFile)$')
            AND contains(rdds.name, '/')) AS rdd_file
    FROM listed AS rdds LEFT JOIN first_uses USING (run_id, rdd_id)
    GROUP BY run_id, stage_id
),
plans AS (
    SELECT
        run_id, stage_id,
        arg_max(
            struct_pack(operator_id, table_name, path, format, share, rows_out, files, file_bytes),
            (share, rows_out)
        ) FILTER (kind = 'scan') AS scan,
        arg_min(description, operator_id) FILTER (kind = 'shuffle read') AS exchange
    FROM internal.operator_facts
    LEFT JOIN internal.file_counts USING (run_id, execution_id, operator_id)
    WHERE run_id IN (SELECT unnest($run_ids))
    GROUP BY run_id, stage_id
),
writes AS (
    SELECT run_id, execution_id, min(table_name) AS target
    FROM internal.plan_tables
    WHERE run_id IN (SELECT unnest($run_ids)) AND access = 'write'
    GROUP BY ALL
),
described AS (
    SELECT
        *,
        array_to_string(scopes, ',') AS operations,
        -- A DataFrame that is used as an RDD has no plan in the log, but its scan has a scope.
        coalesce(
            scan.format, nullif(
                lower(regexp_extract(operations, 'Scan (csv|json|text|parquet|orc|JDBC)', 1)), ''
            ),
            if(rdd_file IS NULL, NULL, 'text')
        ) AS source_format,
        coalesce(scan.path, rdd_file, rdd_path) AS source_path,
        TRY_CAST(regexp_extract(exchange, 'artitioning\((?:.*, )?(\d+)\)', 1) AS BIGINT) AS planned,
        nullif(
            internal.plain_text(regexp_extract(exchange, 'hashpartitioning\((.*), \d+\)', 1), 80),
            ''
        ) AS shuffle_keys,
        regexp_matches(exchange, 'RoundRobin|REPARTITION_(BY|WITH)_NUM') OR (
            -- Before Spark 3.1 a plan does not say who asked for a shuffle.
            version < 301
                AND planned::VARCHAR <> coalesce(settings['spark.sql.shuffle.partitions'], '200')
        ) AS is_repartitioned,
        -- With its defaults, adaptive execution leaves a task for each slot if there is a megabyte
        -- for each. Fewer tasks then mean that few partitions had any rows.
        is_adaptive AND version >= 302 AND coalesce(platform, '') NOT IN ('databricks', 'emr')
            AND shuffle_keys IS NOT NULL AND planned >= 2 * slots AND 2 * partitions <= slots
            AND shuffle_bytes >= 2 * 1048576 * slots
            AND coalesce(
                settings['spark.sql.adaptive.coalescePartitions.minPartitionSize'],
                settings['spark.sql.adaptive.coalescePartitions.minPartitionNum'],
                settings['spark.sql.adaptive.coalescePartitions.parallelismFirst'],
                settings['spark.default.parallelism']
            ) IS NULL AS has_few_keys,
        greatest(
            tasks_per_slot * allowed_slots,
            (coalesce(input_bytes, 0) + coalesce(shuffle_bytes, 0)) // task_bytes,
            if(disk_spill_bytes > 0, greatest(2 * tasks, memory_spill_bytes // task_bytes), 0)
        ) AS enough_tasks
    FROM stages_
    LEFT JOIN lineages USING (run_id, stage_id)
    LEFT JOIN plans USING (run_id, stage_id)
    LEFT JOIN writes USING (run_id, execution_id), targets
),
-- A step of its own, because DuckDB expands an alias anew wherever it is used.
sized AS (
    SELECT *, CASE
        WHEN is_barrier THEN 'barrier'
        WHEN is_batch AND regexp_matches(operations, 'State|Streaming(Dedup|Symmetric)')
            THEN 'state'
        WHEN is_coalesced THEN 'coalesce'
        WHEN reads_cache AND coalesce(shuffle_bytes, 0) = 0 THEN 'cache'
        WHEN is_repartitioned AND partitions = coalesce(planned, 1) THEN 'repartition'
        -- With no plan in the log: nothing in the stage needs a shuffle, so the user asked for it.
        WHEN sizing_rdd = 'ShuffledRowRDD' AND exchange IS NULL AND partitions > 1
            AND regexp_full_match(operations, '(Tungsten)?Exchange(,(Project|Filter|Convert\w+))+')
            THEN 'repartition'
        WHEN has_few_keys THEN 'few keys'
        WHEN sizing_rdd = 'ShuffledRowRDD' OR exchange IS NOT NULL THEN CASE
            WHEN partitions > 1 OR planned IS NOT NULL OR regexp_matches(operations, 'ShuffleRead')
                THEN if(
                    regexp_matches(operations, 'ShuffleRead') OR partitions < planned,
                    'adaptive', 'shuffle partitions'
                )
            WHEN contains(operations, 'Window') AND settings['spark.sql.shuffle.partitions']
                IS DISTINCT FROM '1' THEN 'window'
            WHEN settings['spark.sql.shuffle.partitions'] = '1' THEN 'shuffle partitions'
            WHEN contains(operations, 'Limit') OR has_limit THEN 'limit'
            WHEN exchange IS NOT NULL AND has_aggregate THEN 'aggregate'
            WHEN exchange IS NOT NULL THEN 'repartition'
            ELSE 'unknown'
        END
        WHEN sizing_rdd = 'CoalescedRDD' AND shuffle_bytes > 0 THEN 'repartition'
        WHEN sizing_rdd IN ('ShuffledRDD', 'CoGroupedRDD') THEN 'rdd shuffle'
        WHEN sizing_rdd = 'JDBCRDD' OR source_format = 'jdbc' THEN 'jdbc'
        -- Spark cuts a text file that can be split into a piece for each core, of 4 MiB or more.
        WHEN source_format IN ('csv', 'json', 'text', 'xml') AND (
            regexp_matches(source_path, '\.(gz|zst|zstd|snappy|lz4|deflate)$')
            OR rdd_file IS NULL AND tasks <= coalesce(scan.files, 1) AND tasks < slots
                AND slowest_bytes > 5 * 1048576
                AND slowest_bytes > 1.2 * (input_bytes / slots + 4 * 1048576)
        ) THEN 'unsplittable'
        WHEN rdd_file IS NOT NULL THEN 'rdd file'
        WHEN source_format IS NOT NULL THEN 'file splits'
        WHEN sizing_rdd = 'ParallelCollectionRDD'
            THEN if(
                execution_id IS NULL OR regexp_matches(operations, 'Existing|Local'), 'local data',
                'range'
            )
        ELSE 'unknown'
    END AS sized_by
    FROM described
)
SELECT
    run_id, stage_id, shuffle_keys, source_path, source_format, scopes, sized_by,
    CASE sized_by
        WHEN 'coalesce' THEN format('coalesce({})', partitions)
        WHEN 'repartition' THEN format('repartition({})', concat_ws(', ', partitions, shuffle_keys))
        -- PySpark logs its own partitionBy in place of the user's call.
        WHEN 'rdd shuffle' THEN if(is_python, NULL, scopes[1] || '()')
    END AS sizing_call,
    coalesce(scan.table_name, nullif(regexp_extract(source_path, '([^/]+)/*$', 1), '')) AS source,
    scan.files AS source_files,
    coalesce(scan.file_bytes, input_bytes) AS source_bytes,
    coalesce(scan.rows_out, input_records) AS source_rows,
    scan.operator_id AS scan_id,
    scan.share AS scan_share,
    if(output_bytes > 0, target, NULL) AS target,
    -- Whole waves of tasks leave no slot idle at the end. One setting serves all shuffles, so it
    -- must suit the largest of them.
    max(ceil(enough_tasks / allowed_slots) * allowed_slots)
        OVER (PARTITION BY run_id, if(sized_by = 'shuffle partitions', -1, stage_id))
            AS wanted_tasks
FROM sized;

-- The stages of one run, or of all if `run` is NULL, with their shapes.
CREATE MACRO internal.shaped_stages(run) AS TABLE
FROM internal.stages_of(run) JOIN internal.stage_shapes USING (run_id, stage_id);
