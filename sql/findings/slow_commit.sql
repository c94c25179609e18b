-- A query that writes went on for long after its last task. The driver then moves the files into
-- place and updates the catalog, while the executors are idle.
-- Gain: most of that time.
CREATE MACRO internal.rule_slow_commit(run) AS TABLE
WITH thresholds AS (SELECT 1000 AS usual_ms, 0.9 AS saved)
SELECT
    run_id, trial, phase, execution_id, operator_id,
    'slow_commit' AS rule,
    'Committing the output took long' AS title,
    coalesce(table_name, 'output') AS topic,
    saved * (wall_ms - usual_ms) AS gain_ms,
    format(
        'Query {} went on for {} after its last task. It wrote {}{}, so the driver was very '
        'likely committing them.',
        execution_id, internal.in_words(wall_ms), coalesce(format('{:,} files', files), 'files'),
        coalesce(' to ' || table_name, '')
    ) AS evidence,
    CASE
        WHEN format = 'hive'
            THEN 'A Hive table moves each file, and adds each partition, from the driver. '
            || if(
                platform = 'databricks', 'Make it a Delta table',
                'Make it a data source table (USING parquet), or a Delta or Iceberg one'
            )
            || ', which needs no such moves.'
        WHEN format IN ('delta', 'iceberg', 'hudi')
            OR NOT regexp_matches(coalesce(path, ''), '^(s3|gs|abfs|wasb)')
            THEN 'Write fewer files: repartition by the columns of partitionBy() first, or '
                'partition more coarsely.'
        WHEN platform = 'databricks' THEN 'Write a Delta table, whose commit moves no files.'
        WHEN platform IN ('emr', 'glue')
            THEN 'Write in a way that the EMRFS S3-optimized committer takes, which '
            'moves no files: through a data source, and without partitionOverwriteMode=dynamic.'
        WHEN starts_with(path, 's3') THEN 'On S3 a move is a copy. Use the S3A magic committer '
            '(spark.hadoop.fs.s3a.committer.name=magic, with the spark-hadoop-cloud module).'
        ELSE 'Use Hadoop''s manifest committer, which moves the files in parallel, or a Delta or '
            'Iceberg table.'
    END AS advice
FROM internal.driver_times(run, 'commit')
JOIN internal.run_facts USING (run_id)
LEFT JOIN internal.query_writes(run) USING (run_id, execution_id), thresholds
WHERE execution_id IS NOT NULL AND NOT is_streaming;
