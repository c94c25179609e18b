-- The text of what each operator that ran computes. Spark cuts a list in a node's description
-- after 24 fields; where the query's plan has the whole list, the rest is taken from there.
-- Grain: one row per (run_id, execution_id, operator_id).
CREATE MACRO internal.operator_texts(run_ids) AS TABLE
WITH described AS (
    SELECT
        run_id, execution_id, operator_id, kind,
        -- A list such as [a#1, md5(b#2) AS c#3], or else all that follows the operator's name.
        CASE
            WHEN kind = 'scan' THEN split_part(split_part(description, '[', 2), ']', 1)
            WHEN kind = 'project' THEN substr(description, strpos(description, '[') + 1)
            WHEN kind LIKE '%aggregate' THEN split_part(description, 'functions=[', 2)
            WHEN kind IN ('shuffle', 'write', 'broadcast') THEN ''
            ELSE regexp_replace(description, '^\w*', '')
        END AS shown,
        24 + TRY_CAST(regexp_extract(shown, '\.\.\. (\d+) more fields', 1) AS BIGINT) AS fields,
        description
    FROM internal.plan_nodes
    JOIN (
        SELECT DISTINCT run_id, execution_id, operator_id, kind
        FROM internal.operator_readings
        WHERE run_id IN (SELECT unnest(run_ids))
    ) USING (run_id, execution_id, operator_id)
),
plan_lists AS (
    SELECT run_id, execution_id, unnest(regexp_extract_all(
        plan, '(?m)^(?:Output|Functions) \[(\d+)\]: \[(.*)', ['fields', 'whole']
    ), recursive := true)
    FROM sql_executions
    SEMI JOIN (FROM described WHERE fields IS NOT NULL) USING (run_id, execution_id)
),
whole_lists AS (
    SELECT
        run_id, execution_id, TRY_CAST(fields AS BIGINT) AS fields,
        left(replace(whole, ' ', ''), 80) AS opening, min(whole) AS whole
    FROM plan_lists
    GROUP BY ALL
)
SELECT run_id, execution_id, operator_id, kind, description, coalesce(whole, shown) AS text
FROM (SELECT *, left(replace(shown, ' ', ''), 80) AS opening FROM described)
LEFT JOIN whole_lists USING (run_id, execution_id, fields, opening);

-- What each operator's text holds: its columns by type, its arithmetic and its functions.
-- Grain: one row per (run_id, execution_id, operator_id).
CREATE MACRO internal.operator_expressions(run_ids) AS TABLE
WITH texts AS (FROM internal.operator_texts(run_ids)),
-- Only the columns of files have a type in the plan, in their scan's ReadSchema.
column_types AS (
    SELECT run_id, execution_id, word, min(type) AS type
    FROM (
        SELECT run_id, execution_id, unnest(
            regexp_extract_all(plan, '[<,](\w+):(decimal|string)', ['word', 'type']),
            recursive := true
        )
        FROM sql_executions
        WHERE run_id IN (SELECT unnest(run_ids))
            AND (contains(plan, ':decimal') OR contains(plan, ':string'))
    )
    GROUP BY ALL
),
words AS (
    SELECT
        run_id, execution_id, operator_id, kind,
        contains(text, 'partial_') AS is_partial,
        unnest(regexp_extract_all(
            -- A column can be named after an expression, as in md5(name)#7, and that is no call.
            -- Nor is a check for NULL any work on the column's value.
            regexp_replace(text, '\w*\([^#]*\)#\d+|isnotnull\(\w+#\w+\)', ' _#0', 'g'),
            '(\w*)(#|\(|Evaluator| R?LIKE | [*/+-] | [<=>]+ | IN | INSET | as string|more fields)',
            ['word', 'mark']
        ), recursive := true)
    FROM texts
),
classed AS (
    SELECT
        run_id, execution_id, operator_id, mark,
        if(mark = '#', type, NULL) AS type,
        (kind LIKE '%aggregate' OR kind = 'window') AND mark = '(' AND word <> ''
            AND if(is_partial, word LIKE 'partial%' OR word LIKE 'merge%', function IS NULL)
            AS is_aggregate,
        CASE
            WHEN mark LIKE '%LIKE ' THEN 'regex'
            WHEN mark = ' as string' THEN 'text'
            WHEN mark = 'Evaluator' THEN 'parser'
            WHEN mark = 'more fields' AND kind = 'project' THEN 'call'
            WHEN mark = '#' THEN type
            WHEN mark <> '(' THEN 'comparison'
            WHEN function IS NOT NULL THEN unit
            WHEN word <> '' AND NOT is_aggregate THEN 'unknown'
        END AS unit
    FROM words
    LEFT JOIN column_types USING (run_id, execution_id, word)
    LEFT JOIN internal.expression_units ON function = lower(word)
),
counts AS (
    SELECT
        run_id, execution_id, operator_id,
        count(*) FILTER (mark = '#') AS columns,
        count(*) FILTER (type = 'decimal') AS decimals,
        count(*) FILTER (type = 'string') AS strings,
        count(*) FILTER (mark IN (' * ', ' / ', ' + ', ' - ')) AS arithmetic,
        count(*) FILTER (is_aggregate) AS functions,
        histogram(unit) AS units
    FROM classed
    GROUP BY ALL
)
SELECT * EXCLUDE (kind, text) FROM texts LEFT JOIN counts USING (run_id, execution_id, operator_id);
