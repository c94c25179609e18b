-- What an operator does, in words that can stand before a table's name.
CREATE MACRO internal.operator_verb(kind, format, description) AS CASE
    WHEN kind = 'scan' THEN if(format IN ('csv', 'json', 'xml'), 'parsing', 'reading')
    WHEN kind IN ('project', 'filter')
        AND regexp_matches(description, '(?i)sha\d|md5|hash\w*\(') THEN 'hashing'
    WHEN kind IN ('project', 'filter') AND regexp_matches(description, '(?i)regexp_|rlike')
        THEN 'matching patterns in'
    WHEN kind IN ('project', 'filter') AND contains(description, 'json') THEN 'parsing JSON in'
    ELSE MAP {
        'project': 'computing columns of', 'filter': 'filtering', 'memory scan': 'reading',
        'conversion': 'reading', 'hash join': 'joining', 'merge join': 'joining',
        'nested loop': 'joining', 'cartesian': 'joining', 'aggregate': 'aggregating',
        'object aggregate': 'aggregating', 'expand': 'aggregating', 'sort': 'sorting',
        'top rows': 'sorting',
        'window': 'windowing', 'generate': 'exploding', 'python': 'running Python on',
        'user code': 'running your code on', 'shuffle write': 'shuffling',
        'shuffle read': 'shuffling',
        'write': 'writing', 'broadcast': 'collecting'
    }[kind]
END;

-- What each stage was doing, and to which tables. A stage that reads a shuffle works on the tables
-- that fed that shuffle.
CREATE MACRO internal.stage_activities(run) AS TABLE
WITH working AS (
    SELECT *, sum(share) OVER (PARTITION BY run_id, stage_id, verb) AS verb_share
    FROM (
        SELECT
            run_id, stage_id, execution_id, operator_id, last_id, share,
            internal.operator_verb(kind, format, description) AS verb
        FROM internal.operators_of(run)
    )
    WHERE verb IS NOT NULL
),
-- The operators that the sentence is about. One that sorts a small table beside a sort of a large
-- one is not among them, but every join is, as a chain of joins works on all its tables.
busiest AS MATERIALIZED (
    FROM working
    QUALIFY verb_share >= 0.4 * max(verb_share) OVER (PARTITION BY run_id, stage_id) AND (
        verb = 'joining' OR share >= 0.4 * max(share) OVER (PARTITION BY run_id, stage_id, verb)
    )
),
verbs AS (
    SELECT run_id, stage_id, regexp_replace(
        array_to_string(list(verb ORDER BY first_to_run DESC), ', '), ', ([^,]*)$', ' and \1'
    ) AS verbs
    FROM (SELECT run_id, stage_id, verb, max(operator_id) AS first_to_run FROM busiest GROUP BY ALL)
    GROUP BY run_id, stage_id
),
upstream AS (
    SELECT run_id, stage_id, list(table_name ORDER BY scanned_rows DESC, table_name) AS tables
    FROM (
        SELECT run_id, busiest.stage_id, table_name, max(rows_out) AS scanned_rows
        FROM busiest
        JOIN internal.scanned_tables(run) AS scan USING (run_id, execution_id)
        WHERE scan.operator_id BETWEEN busiest.operator_id AND last_id
        GROUP BY ALL
    )
    GROUP BY run_id, stage_id
)
SELECT
    stage.*,
    (verbs = 'writing') IS true AS only_writes,
    CASE
        WHEN contains(verbs, 'joining') AND len(tables) > 1 THEN tables[1] || CASE
            WHEN len(tables) = 2
                THEN ' with ' || tables[2] ELSE format(' with {} other tables', len(tables) - 1)
        END
        WHEN verbs = 'writing' AND target IS NOT NULL THEN target
        ELSE coalesce(source, tables[1], 'a ' || source_format || ' source')
    END AS object,
    CASE
        WHEN purpose = 'listing' THEN 'listing the files of ' || coalesce(object, 'a table')
        WHEN purpose = 'footers' THEN 'reading a schema from a file''s footer'
        WHEN purpose = 'schema inference'
            THEN 'inferring the schema of ' || coalesce(object, 'a source')
        WHEN purpose = 'table metadata' THEN 'reading a table''s log'
        WHEN purpose = 'receiver' THEN 'receiving a stream'
        WHEN purpose = 'sampling for a sort'
            THEN 'sampling ' || coalesce(object, 'rows') || ' for a sort'
        WHEN verbs IS NOT NULL THEN verbs || ' ' || coalesce(object, 'rows')
            || if(target IS NOT NULL AND target IS DISTINCT FROM object, ' into ' || target, '')
        ELSE concat_ws(
            ' ',
            CASE WHEN source_format IN ('csv', 'json')
                THEN 'parsing' WHEN source_format IS NOT NULL THEN 'reading' END
                || ' ' || object || ' and',
            'running', regexp_replace(coalesce(name, 'a stage'), ' at .*[/\\]', ' at ')
        )
    END AS activity
FROM internal.shaped_stages(run) AS stage
LEFT JOIN verbs USING (run_id, stage_id)
LEFT JOIN upstream USING (run_id, stage_id);

-- Stages that did the same thing, as one piece of a run each, with what bound them.
CREATE MACRO internal.task_pieces(run, only_trial) AS TABLE
WITH pieces AS (
    SELECT
        activity,
        sum(wall_ms) AS wall_ms,
        count(*) AS times,
        list(stage_id ORDER BY wall_ms DESC, stage_id) AS stage_ids,
        median(data_bytes) AS bytes,
        median(source_rows) FILTER (is_columnar) AS rows_read,
        median(coalesce(tasks, 0))::BIGINT AS typical_tasks,
        max(allowed_slots) AS most_slots,
        bool_and(allowed_slots > slots) AS could_grow,
        sum(idle_ms) / sum(wall_ms) AS idle_share,
        sum(wall_ms * (slowest_ms > 2 * median_ms)::INTEGER) > sum(wall_ms) / 2 AS is_uneven
    FROM (
        -- Spark's count of the bytes read from a columnar file can be far too low, so rows stand
        -- in. After the word "writing", a size must be that of the output.
        SELECT
            *,
            source_format IN ('parquet', 'orc', 'delta', 'iceberg', 'hive', 'jdbc')
                AND NOT only_writes AS is_columnar,
            CASE
                WHEN only_writes THEN coalesce(output_bytes, 0)
                WHEN is_columnar THEN 0
                ELSE coalesce(input_bytes, 0) + coalesce(shuffle_bytes, 0)
            END AS data_bytes
        FROM internal.stage_activities(run)
    )
    WHERE wall_ms > 0 AND (only_trial IS NULL OR trial = only_trial)
    -- A stage that has ten times the data of another is another piece.
    GROUP BY activity, scopes, round(log(greatest(data_bytes, 100 * source_rows, 1e6)))
),
-- A piece is known by its longest stage. Its whole list, as a key, would be copied for each stage.
bounds AS (
    SELECT piece, list({cause: cause, share: share} ORDER BY share DESC) AS causes
    FROM (
        SELECT piece, cause, sum(task_ms) / sum(sum(task_ms)) OVER (PARTITION BY piece) AS share
        FROM (SELECT stage_ids[1] AS piece, unnest(stage_ids) AS stage_id FROM pieces)
        JOIN (FROM internal.stage_causes WHERE run_id = run) USING (stage_id)
        GROUP BY piece, cause
    )
    GROUP BY piece
)
SELECT
    wall_ms, stage_ids,
    concat_ws(
        ', ', activity,
        CASE
            WHEN rows_read > 0 THEN format('{:,.0f} rows', rows_read)
            WHEN bytes >= 1e5 THEN internal.size_in_words(bytes)
        END,
        CASE WHEN times = 2 THEN 'twice' WHEN times > 2 THEN format('{:,} times', times) END
    ) || '; ' || concat_ws(
        ', ',
        coalesce(array_to_string([
            if(
                it.share < 0.75 OR causes[2].share >= 0.2,
                internal.percent_in_words(it.share) || ' ', ''
            ) || MAP {
                'cpu': 'on the CPU', 'python': 'in Python',
                'python_startup': 'starting Python workers',
                'gc': 'in garbage collection', 'shuffle_read': 'waiting for shuffle data',
                'shuffle_write': 'writing shuffle files', 'spill': 'spilling',
                'waiting': 'waiting off the CPU', 'task_overhead': 'in starting and ending tasks',
                'failed_work': 'in tasks that failed', 'unknown': 'with no CPU time in the log'
            }[it.cause]
            FOR it IN causes[:2] IF it.share >= 0.2
        ], ' and '), 'with no task ended'),
        CASE
            WHEN typical_tasks < most_slots AND (idle_share >= 0.15 OR could_grow) THEN format(
                '{:,} {} for {:,} slots', typical_tasks, if(typical_tasks = 1, 'task', 'tasks'),
                most_slots
            )
            WHEN idle_share < 0.15 THEN 'all slots busy'
            ELSE internal.percent_in_words(idle_share) || ' of the slots idle'
                || if(is_uneven, ' behind slow tasks', '')
        END
    ) AS sentence
FROM pieces LEFT JOIN bounds ON piece = stage_ids[1];

-- The time with no task running, as one piece for each cause. A query that has most of a cause's
-- time is a piece of its own.
CREATE MACRO internal.driver_pieces(run, only_trial) AS TABLE
WITH by_query AS (
    SELECT driver_cause AS cause, query_id, sum(wall_ms) AS ms
    FROM internal.time_slices
    WHERE run_id = run AND driver_cause IS NOT NULL AND (only_trial IS NULL OR trial = only_trial)
    GROUP BY driver_cause, query_id
),
by_cause AS (
    SELECT cause, execution_id, sum(ms) AS wall_ms, count(query_id) AS queries
    FROM (
        SELECT *, if(ms > 0.6 * sum(ms) OVER (PARTITION BY cause), query_id, NULL) AS execution_id
        FROM by_query
    )
    GROUP BY cause, execution_id
)
SELECT wall_ms, execution_id, 'no task running; ' || CASE
    WHEN cause = 'commit' AND execution_id IS NOT NULL THEN format(
        'query {} after its last task, committing {}{}',
        execution_id, coalesce(format('{:,} files', files), 'its output'),
        coalesce(' to ' || table_name, '')
    )
    WHEN execution_id IS NOT NULL THEN format('{} (query {})', meaning, execution_id)
    WHEN queries > 1 THEN format('{} ({:,} queries)', meaning, queries)
    ELSE meaning
END AS sentence
FROM by_cause
JOIN internal.causes USING (cause)
LEFT JOIN internal.query_writes(run) USING (execution_id);

-- The few pieces that make up 80% of a run or trial, the largest first, each in a sentence.
-- If more than `most` would be needed, a last row stands for all the rest.
-- Grain: one row per position.
CREATE MACRO explanation(run, only_trial := NULL, most := 7) AS TABLE
WITH ranked AS (
    SELECT
        *,
        wall_ms / sum(wall_ms) OVER () AS share,
        row_number() OVER by_size AS place,
        (sum(wall_ms) OVER by_size - wall_ms) / sum(wall_ms) OVER () AS share_before
    FROM (
        FROM internal.task_pieces(run, only_trial)
        UNION ALL BY NAME FROM internal.driver_pieces(run, only_trial)
    )
    WINDOW by_size AS (ORDER BY wall_ms DESC, sentence ROWS UNBOUNDED PRECEDING)
)
SELECT
    run AS run_id,
    least(place, most + 1) AS position,
    sum(wall_ms) AS wall_ms,
    sum(share) AS share,
    if(count(*) = 1, min(sentence), format(
        '{:,} smaller pieces, none over {}', count(*), internal.in_words(max(wall_ms))
    )) AS sentence,
    if(count(*) = 1, any_value(stage_ids), NULL) AS stage_ids,
    if(count(*) = 1, any_value(execution_id), NULL) AS execution_id
FROM ranked
WHERE wall_ms > 0
GROUP BY position
HAVING min(share_before) < 0.8
ORDER BY position;
