-- Where each operator's inputs lie in its plan, for a run's 200 longest queries. Operators are
-- numbered depth first, so all that feeds an operator has an id from its own up to last_id. It is
-- filled by sparklog.attribute.plan_links.
-- Grain: one row per (run_id, execution_id, operator_id).
CREATE TABLE internal.plan_links (
    run_id VARCHAR NOT NULL,  -- see runs
    execution_id BIGINT,      -- see sql_executions
    operator_id INTEGER,      -- see sql_operators
    last_id INTEGER,          -- the highest id among the operators that feed it
    right_id INTEGER          -- for a join, the first id of its right side
);

-- A plan's text without the ids that Spark adds to column names, and cut to fit in a sentence.
CREATE MACRO internal.plain_text(text, most) AS list_transform(
    [regexp_replace(text, '#\d+L?|, \[(plan_)?id=#?\d+\]', '', 'g')],
    lambda _text: if(length(_text) > most, left(_text, most - 1) || '…', _text)
)[1];

-- What the rules need to know about each operator of those queries, in each stage where it ran.
-- A shuffle has two rows: one in the stage that wrote it, and one in the stage that read it.
-- Grain: one row per (run_id, stage_id, operator_id).
CREATE TABLE internal.operator_facts (
    run_id VARCHAR NOT NULL,  -- see runs
    stage_id INTEGER,         -- see stages
    execution_id BIGINT,      -- see sql_executions
    operator_id INTEGER,      -- see sql_operators
    last_id INTEGER,          -- see internal.plan_links
    right_id INTEGER,         -- see internal.plan_links
    name VARCHAR,             -- such as HashAggregate
    kind VARCHAR,             -- see internal.operator_kind; or 'shuffle write' or 'shuffle read'
    description VARCHAR,      -- Spark's one line about it
    rows_in DOUBLE,           -- reaching it in this stage
    rows_out DOUBLE,          -- leaving it in this stage
    build_rows DOUBLE,        -- for a join, the rows broadcast to it, or else its smaller side
    data_bytes DOUBLE,        -- for a shuffle write, its rows' size before compression
    share DOUBLE,             -- of its stage's task time, from 0 to 1
    share_from_here DOUBLE,   -- the same, for it and all that comes after it in the stage
    table_name VARCHAR,       -- for a scan or write, see internal.plan_tables
    path VARCHAR,             -- likewise
    format VARCHAR            -- likewise
);

INSERT INTO internal.operator_facts BY NAME
WITH shares AS (
    SELECT run_id, stage_id, operator_id, sum(fraction) AS share
    FROM internal.stage_splits
    WHERE run_id IN (SELECT unnest($run_ids)) AND operator_id IS NOT NULL
    GROUP BY ALL
)
SELECT
    run_id, stage_id, execution_id, operator_id, last_id, right_id, reading.name, table_name, path,
    format, build_rows, data_bytes,
    CASE
        WHEN kind = 'sort aggregate' THEN 'aggregate'
        WHEN kind <> 'shuffle' THEN kind
        WHEN operator_id = min(operator_id) OVER stage AND rows_in IS NOT NULL THEN 'shuffle write'
        ELSE 'shuffle read'
    END AS kind,
    left(description, 2000) AS description,
    -- A damaged number must not overflow in a rule, which would fail the view for every run.
    if(rows_in < 1e17, rows_in, NULL) AS rows_in,
    if(rows_out < 1e17, rows_out, NULL) AS rows_out,
    coalesce(shares.share, 0) AS share,
    coalesce(sum(shares.share) OVER (stage ORDER BY operator_id), 0) AS share_from_here
FROM internal.operator_readings AS reading
JOIN internal.plan_links USING (run_id, execution_id, operator_id)
JOIN internal.plan_nodes USING (run_id, execution_id, operator_id)
LEFT JOIN internal.plan_tables USING (run_id, execution_id, operator_id)
LEFT JOIN shares USING (run_id, stage_id, operator_id)
WHERE run_id IN (SELECT unnest($run_ids))
WINDOW stage AS (PARTITION BY run_id, stage_id);

-- The operators of one run, or of all if `run` is NULL.
CREATE MACRO internal.operators_of(run) AS TABLE
FROM internal.operator_facts WHERE run IS NULL OR run_id = run;

-- The scans of those operators that name their table.
CREATE MACRO internal.scanned_tables(run) AS TABLE
SELECT run_id, execution_id, operator_id, table_name, rows_out
FROM internal.operators_of(run)
WHERE kind = 'scan' AND table_name IS NOT NULL;

-- The files that each scan read and each write wrote, under every engine's names for the metrics.
-- Grain: one row per (run_id, execution_id, operator_id) that counts its files.
CREATE TABLE internal.file_counts (
    run_id VARCHAR NOT NULL,  -- see runs
    execution_id BIGINT,      -- see sql_executions
    operator_id INTEGER,      -- see sql_operators
    is_write BOOLEAN,         -- it wrote them
    files BIGINT,             -- how many
    file_bytes BIGINT,        -- their size together
    folders BIGINT            -- the partitions of the table that they are in
);

INSERT INTO internal.file_counts
WITH names (name, what, is_write) AS (VALUES
    -- Spark, RAPIDS, Gluten and Comet
    ('number of files', 'files', false),
    ('number of files read', 'files', false),
    ('size of files read', 'bytes', false),
    ('number of partitions read', 'folders', false),
    ('number of written files', 'files', true),
    ('written output', 'bytes', true),
    ('bytes of written output', 'bytes', true),
    ('number of dynamic part', 'folders', true),
    -- Databricks
    ('files read', 'files', false),
    ('partitions read', 'folders', false),
    -- Iceberg
    ('number of result data files', 'files', false),
    ('total data file size (bytes)', 'bytes', false)
)
SELECT
    run_id, execution_id, operator_id, bool_or(is_write),
    max(driver_value) FILTER (what = 'files') AS files,
    max(driver_value) FILTER (what = 'bytes'),
    max(driver_value) FILTER (what = 'folders')
FROM internal.plan_metrics AS metric JOIN names ON names.name = internal.metric_name(metric.name)
WHERE run_id IN (SELECT unnest($run_ids)) AND driver_value < 1e16
GROUP BY run_id, execution_id, operator_id
HAVING files > 0;

-- What each query wrote, in one run, or in all if `run` is NULL.
-- Grain: one row per (run_id, execution_id) that has a write.
CREATE MACRO internal.query_writes(run) AS TABLE
SELECT
    run_id, execution_id, max(operator_id) AS operator_id, any_value(table_name) AS table_name,
    any_value(format) AS format, any_value(path) AS path, max(files) AS files
FROM internal.plan_tables
LEFT JOIN internal.file_counts USING (run_id, execution_id, operator_id)
WHERE (run IS NULL OR run_id = run) AND access = 'write'
GROUP BY run_id, execution_id;
