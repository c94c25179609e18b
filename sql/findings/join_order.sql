-- A join made many rows, and a later join or filter of the same query threw nearly all away.
-- Gain: the work from that join up to the later operator, by the part of the rows thrown away.
CREATE MACRO internal.rule_join_order(run) AS TABLE
WITH thresholds AS (SELECT 0.05 AS max_kept, 1e6 AS min_rows, 0.8 AS saved),
operators AS MATERIALIZED (FROM internal.operators_of(run)),
wasted AS (
    SELECT
        early.run_id, early.execution_id, early.operator_id AS early_id,
        late.operator_id AS late_id,
        early.rows_in AS made_from, early.rows_out AS made, late.rows_out AS kept,
        late.kind AS late_kind,
        internal.arguments_of(internal.plain_text(early.description, 2000)) AS early_text,
        internal.arguments_of(internal.plain_text(late.description, 2000)) AS late_text,
        early.stage_id AS early_stage_id,
        early.right_id AS early_right_id, early.last_id AS early_last_id,
        late.right_id AS late_right_id, late.last_id AS late_last_id
    FROM operators AS early
    JOIN operators AS late USING (run_id, execution_id), thresholds
    WHERE early.kind IN ('hash join', 'merge join') AND early.rows_out >= min_rows
        AND (
            late.kind = 'filter' OR late.kind IN ('hash join', 'merge join')
                AND regexp_matches(late.description, 'Inner|Semi')
        )
        AND early.operator_id BETWEEN late.operator_id + 1 AND late.last_id
        -- The rows reach the later operator, and it is that one which drops them.
        AND late.rows_in >= early.rows_out / 2
        AND late.rows_out <= max_kept * least(early.rows_out, late.rows_in)
        -- A lookup in a broadcast table is cheap. A join that multiplies or shuffles its rows is
        -- not.
        AND (early.rows_out >= 2 * early.rows_in OR NOT contains(early.name, 'Broadcast'))
    QUALIFY row_number() OVER (
        PARTITION BY run_id, execution_id,
        late.operator_id ORDER BY early.rows_out / early.rows_in DESC
    ) = 1
),
-- The rows pass through the operators between the two, and, unless the join multiplied them,
-- through the shuffles and sorts that fed it.
passed AS (
    SELECT wasted.*, stage_id, share, kind
    FROM wasted JOIN operators USING (run_id, execution_id)
    QUALIFY operator_id BETWEEN late_id AND early_id AND last_id >= early_id
        OR operator_id BETWEEN early_id AND early_last_id AND made <= made_from
        AND kind IN ('sort', 'shuffle read', 'shuffle write')
        AND bool_or(stage_id = early_stage_id)
            OVER (PARTITION BY run_id, execution_id, late_id, operator_id)
),
-- An aggregate or window between the two needs the rows, so they cannot be dropped earlier.
movable AS (
    FROM passed
    QUALIFY NOT bool_or(kind IN ('aggregate', 'object aggregate', 'window', 'top rows', 'generate'))
        OVER (PARTITION BY run_id, execution_id, late_id)
),
-- The largest table on each side of the early join, and on the side that the later join adds.
named AS (
    SELECT
        run_id, execution_id, late_id,
        arg_max(table_name, rows_out) FILTER (operator_id BETWEEN early_id AND early_right_id - 1)
            AS left_table,
        arg_max(table_name, rows_out) FILTER (operator_id BETWEEN early_right_id AND early_last_id)
            AS right_table,
        arg_max(table_name, rows_out)
            FILTER ((operator_id >= late_right_id) <> (early_id >= late_right_id)) AS late_table
    FROM wasted JOIN internal.scanned_tables(run) USING (run_id, execution_id)
    WHERE operator_id BETWEEN late_id AND late_last_id
    GROUP BY run_id, execution_id, late_id
),
-- Steps of their own, because DuckDB is slow to bind these macros inside one another.
worded AS (
    SELECT
        *,
        internal.join_in_words(early_text) AS early_words,
        if(late_kind = 'filter', late_text, internal.join_in_words(late_text)) AS late_words
    FROM movable
),
shortened AS (
    SELECT * REPLACE (
        internal.plain_text(early_words, 90) AS early_words,
        internal.plain_text(late_words, 90) AS late_words
    )
    FROM worded
)
SELECT
    run_id, stage_id,
    early_id AS operator_id,
    'join_order' AS rule,
    'A join made rows that a later step threw away' AS title,
    'query ' || execution_id AS topic,
    ['spill', 'skew', 'straggler'] AS explains,
    sum(saved * share * (1 - kept / made)) AS saved_share,
    format(
        '{} ({}) turned {:,.0f} rows into {:,.0f}. {} ({}) then cut them to {:,.0f}.',
        coalesce('The join of ' || left_table || ' with ' || right_table, 'A join'),
        early_words, made_from, made,
        if(late_kind = 'filter', 'A filter', coalesce('The join with ' || late_table, 'A join')),
        late_words,
        kept
    ) AS evidence,
    if(
        late_kind = 'filter',
        'Apply that filter, or the part of it that concerns one table, before the join.',
        'Change the join order: make '
            || coalesce('the join with ' || late_table, 'the second of these joins')
            || ' first, so that its keys narrow the other. Spark joins in the order written, unless '
            'the tables have statistics and spark.sql.cbo.joinReorder.enabled is on.'
    ) AS advice
FROM shortened LEFT JOIN named USING (run_id, execution_id, late_id), thresholds
GROUP BY ALL;
