-- A size as a value for a setting, rounded down, such as 96m or 512k.
CREATE MACRO internal.size_setting(bytes) AS
if(bytes >= 8 * 1048576, bytes // 1048576 || 'm', greatest(bytes // 1024, 1) || 'k');

-- A sentence that asks for the settings in the map `wanted`, and gives their values in `now`.
CREATE MACRO internal.setting_advice(wanted, now) AS 'Set ' || array_to_string([
    it.key || '=' || it.value || coalesce(' (now ' || now[it.key] || ')', '')
    FOR it IN map_entries(wanted)
], ' and ') || '.';

-- The one change that would give each stage the right number of tasks. Every rule that wants more
-- or fewer takes its advice from here, so a stage is never given two numbers.
-- Grain: one row per (run_id, stage_id).
CREATE MACRO internal.resizings(run) AS TABLE
WITH stages_ AS (
    SELECT
        *,
        wanted_tasks > partitions AS wants_more,
        coalesce(source, 'the input') AS input,
        coalesce(' before the write of ' || target, '') AS before_write,
        -- With adaptive execution, this setting overrides spark.sql.shuffle.partitions.
        if(
            is_adaptive
                AND settings[adaptive || 'coalescePartitions.initialPartitionNum'] IS NOT NULL,
            adaptive || 'coalescePartitions.initialPartitionNum', 'spark.sql.shuffle.partitions'
        ) AS count_setting,
        internal.size_setting(shuffle_bytes // wanted_tasks) AS shuffle_part,
        internal.size_setting(source_bytes // wanted_tasks) AS file_part,
        -- More tasks help less when most of the work is in opening and parsing the files.
        source_format IN ('csv', 'json', 'text') OR scan_share >= 0.5 OR disk_spill_bytes > 0
            OR median_bytes > 256 * 1048576 AS is_read_bound
    FROM internal.shaped_stages(run), (SELECT 'spark.sql.adaptive.' AS adaptive)
),
changes AS (
    SELECT *, CASE
        WHEN sized_by = 'shuffle partitions' OR sized_by = 'adaptive' AND NOT wants_more
            THEN MAP {count_setting: wanted_tasks::VARCHAR}
        -- Spark only merges partitions, so it needs enough of them to begin with.
        WHEN sized_by = 'adaptive' THEN map_concat(
            CASE
                WHEN version < 302 THEN MAP {
                    adaptive || 'coalescePartitions.minPartitionNum': wanted_tasks::VARCHAR
                }
                WHEN shuffle_bytes < 1048576 * wanted_tasks
                    THEN MAP {adaptive || 'coalescePartitions.minPartitionSize': shuffle_part}
            END,
            if(
                version >= 302 AND (shuffle_bytes >= 1048576 * wanted_tasks
                    OR lower(settings[adaptive || 'coalescePartitions.parallelismFirst'])
                        = 'false'),
                MAP {adaptive || 'advisoryPartitionSizeInBytes': shuffle_part}, NULL
            ),
            if(
                wanted_tasks > TRY_CAST(coalesce(settings[count_setting], '200') AS BIGINT),
                MAP {count_setting: wanted_tasks::VARCHAR}, NULL
            )
        )
        WHEN sized_by = 'file splits' AND (is_read_bound OR NOT wants_more) AND source_bytes > 0
            THEN MAP {'spark.sql.files.maxPartitionBytes': if(wants_more, file_part, '128m')}
    END AS resize_settings
    FROM stages_
)
SELECT run_id, stage_id, resize_settings, CASE
    WHEN sized_by = 'barrier' THEN NULL
    WHEN sized_by = 'state' THEN format(
        'The checkpoint fixes the number of state partitions, so a new setting alone changes '
        'nothing. Set spark.sql.shuffle.partitions={} and start from a new checkpoint, which '
        'loses the state.', wanted_tasks
    )
    WHEN sized_by = 'coalesce' AND wants_more
        AND 4 * written_bytes < coalesce(source_bytes, 0) + coalesce(shuffle_bytes, 0)
        THEN format(
            'Replace {} with repartition({}){}. coalesce() narrows all the work before it too, and '
            'the result is small enough to shuffle.', sizing_call, partitions, before_write
        )
    WHEN sized_by IN ('coalesce', 'repartition') AND wants_more AND partitions < slots
        -- Spark 1 logs no plan, so a repartition there may have keys that the result needs.
        AND shuffle_keys IS NULL AND (sized_by = 'coalesce' OR version >= 200)
        -- A task fetches a block from each task before it. Too few there would be no better.
        AND (sized_by = 'coalesce' OR coalesce(2 * shuffle_blocks > slots * tasks, true)
            OR shuffle_blocks >= 8 * tasks)
        THEN format('Remove {}{}.', sizing_call, before_write) || if(
            target IS NULL, '',
            ' It will then write more files. If you need fewer, merge them afterwards.'
        )
    WHEN sized_by IN ('coalesce', 'repartition')
        THEN format('Change the number in {} to {}.', sizing_call, wanted_tasks)
    WHEN sized_by = 'few keys' THEN format(
        'The rows have too few values of {} to fill more tasks, so no setting helps. Add a column '
        'with many values to that key.', shuffle_keys
    )
    WHEN sized_by = 'window' THEN
        'Give the window a partitionBy. Without one, Spark brings every row to one task. To number '
        'all rows, use monotonically_increasing_id() after a sort, or zipWithIndex().'
    WHEN sized_by = 'limit' THEN format(
        'limit() brings all its rows to one task. Call repartition({}) straight after it, or use '
        'sample() in its place.', wanted_tasks
    )
    WHEN sized_by = 'aggregate' THEN format(
        'An aggregate with no groupBy ends in one task, and so does all that follows it. Keep its '
        'result small, or call repartition({}) after it.', wanted_tasks
    )
    WHEN sized_by = 'jdbc' THEN format(
        'Read {} with numPartitions={}, and a partitionColumn with its lowerBound and upperBound.',
        input, wanted_tasks
    )
    WHEN sized_by = 'unsplittable' AND wants_more THEN CASE
        WHEN regexp_matches(source_path, '\.(gz|zst|zstd|snappy|lz4|deflate)$') THEN format(
            'Store {} as {} or more files, or as Parquet. One task must read the whole of a '
            'compressed text file.', input, wanted_tasks
        )
        WHEN regexp_matches(source_path, '\.(csv|tsv|json|txt)$')
            THEN 'Turn the option multiLine off, unless records span lines. With it, one task '
                'must read the whole file.'
        -- The log names only the folder, and does not show the reader's options.
        ELSE format(
            'If {} is read with multiLine, turn multiLine off, unless records span lines. '
            'Otherwise it is compressed, so store it as {} or more files, or as Parquet.',
            input, wanted_tasks
        )
    END
    WHEN resize_settings IS NOT NULL THEN CASE sized_by
        WHEN 'adaptive' THEN 'Adaptive execution chose the number of tasks by their size alone. '
        ELSE ''
    END || internal.setting_advice(resize_settings, settings) || if(
        sized_by = 'shuffle partitions', '', format(' That gives about {:,} tasks.', wanted_tasks)
    ) || if(
        sized_by = 'file splits' AND wants_more AND source_format IN ('parquet', 'orc'),
        ' A task reads whole row groups, so files with only one must be written again.', ''
    )
    WHEN sized_by = 'rdd shuffle'
        THEN format(
            'Give numPartitions={} to {}.', wanted_tasks,
            coalesce(sizing_call, 'the call that shuffles, such as reduceByKey()')
        )
    WHEN sized_by = 'rdd file' AND wants_more
        THEN format('Read {} with minPartitions={}.', input, wanted_tasks)
    WHEN sized_by = 'range' THEN format('Give range() numPartitions={}.', wanted_tasks)
    WHEN sized_by = 'local data' AND execution_id IS NULL
        THEN format('Give parallelize() or range() numSlices={}.', wanted_tasks)
    ELSE format(
        'Call {}({}) {}.', if(wants_more, 'repartition', 'coalesce'), wanted_tasks,
        if(sized_by = 'cache', 'before the data is cached', 'straight after reading ' || input)
    )
END AS resize_advice
FROM changes;
