-- Each time that a stage read a table or file: by an operator of its plan, or else by an RDD.
CREATE MACRO internal.scans_of(run) AS TABLE
SELECT
    run_id, stage_id, execution_id, action, operator_id, task_ms, scopes, cause_shares, input_bytes,
    scan.share AS scan_share,
    coalesce(table_name, source) AS source,
    coalesce(path, source_path) AS path,
    coalesce(format, source_format) AS format,
    if(operator_id IS NULL, source_rows, rows_out) AS rows_read,
    if(operator_id IS NULL, source_bytes, file_bytes) AS bytes
FROM internal.shaped_stages(run)
LEFT JOIN (
    FROM internal.operators_of(run)
    LEFT JOIN internal.file_counts USING (run_id, execution_id, operator_id)
    WHERE kind = 'scan'
) AS scan USING (run_id, stage_id, execution_id)
WHERE source_format IS NOT NULL AND rows_read > 0 AND sized_by <> 'cache'
    AND NOT (is_sparks_own OR is_batch) AND purpose IS DISTINCT FROM 'sampling for a sort';

-- The same data was read from storage again and again.
-- Gain: all but one of the scans. For text, less the cost of a cache in their place.
CREATE MACRO internal.rule_repeated_scan(run) AS TABLE
WITH thresholds AS (
    SELECT
        0.25 AS cache_cost,       -- as a part of a scan of text, each time that the rows are used
        0.8 AS same_work_share,   -- of a stage with no plan, if another did just the same
        0.4 AS other_work_share,  -- of such a stage otherwise
        3 AS min_scans_in_query   -- of a columnar table; two are usual, as in a self-join
),
scans AS (
    SELECT
        *,
        format IN ('csv', 'json', 'text', 'xml', 'jdbc') AS is_parsed,
        -- A text file is read whole, whichever rows the scan keeps.
        concat_ws(
            ' ', format, path, if(is_parsed AND path IS NOT NULL AND bytes > 0, bytes, rows_read)
        ) AS data
    FROM internal.scans_of(run)
),
counted AS (
    SELECT
        *,
        count(*) OVER same AS times,
        row_number() OVER (same ORDER BY stage_id, operator_id) AS turn,
        min(stage_id) OVER same AS first_stage_id,
        max(rows_read) OVER same AS most_rows,
        count(DISTINCT action) OVER same = 1 AND execution_id IS NOT NULL AS in_one_query,
        coalesce(
            scan_share,
            if(
                count(*) OVER (PARTITION BY run_id, data, scopes) > 1, same_work_share,
                other_work_share
            )
                * min(task_ms) OVER same / task_ms
        ) AS read_share
    FROM scans, thresholds
    WINDOW same AS (PARTITION BY run_id, data)
),
-- A DataFrame that is used as an RDD has no path in the log, but the pass for its schema has.
inferred AS (
    SELECT run_id, round(log(input_bytes + 1), 3) AS size_class, min(source) AS inferred_name
    FROM internal.shaped_stages(run)
    WHERE purpose = 'schema inference' AND input_bytes >= 0
    GROUP BY ALL
)
SELECT
    counted.run_id, stage_id,
    min(operator_id) AS operator_id,
    'repeated_scan' AS rule,
    'The same data was read again and again' AS title,
    data AS topic,
    ['text_format'] AS explains,
    sum(CASE
        WHEN is_parsed AND operator_id IS NOT NULL
            THEN read_share * (1 - cache_cost * times / (times - 1))
        WHEN is_parsed OR in_one_query THEN read_share
        -- A cache is no quicker to read than Parquet, so it saves only the wait for the store.
        ELSE least(read_share, cause_shares['waiting'])
    END) AS saved_share,
    format(
        '{} ({}{:,.0f} rows) was read {} times{}. The first read was in stage {}.',
        coalesce(source, inferred_name, 'One ' || format || ' source'),
        coalesce(internal.size_in_words(nullif(bytes, 0)) || ' in files, ', ''),
        most_rows, times, if(in_one_query, ' in query ' || execution_id, ''), first_stage_id
    ) AS evidence,
    CASE
        WHEN in_one_query AND NOT is_parsed
            THEN 'Read it once: merge the branches of the query into one pass, with one filter, '
                'and a groupBy or a conditional aggregate (CASE WHEN) to tell them apart.'
        WHEN format = 'text' AND execution_id IS NULL
            THEN 'Call cache() on the RDD once it is parsed.'
        WHEN format = 'jdbc' OR NOT is_parsed
            THEN 'Select the columns that you need, and cache() them.'
        ELSE 'Parse it once: select the columns that you need and cache() them, or convert it to '
            'Parquet first.'
    END AS advice
FROM counted
LEFT JOIN inferred
    ON inferred.run_id = counted.run_id AND size_class = round(log(greatest(input_bytes, 0) + 1), 3)
WHERE turn > 1 AND (
    is_parsed OR in_one_query AND times >= min_scans_in_query
    OR cause_shares['waiting'] >= 0.3 AND regexp_matches(path, '^(s3|gs|abfs|wasb|dbfs)')
)
GROUP BY ALL;
