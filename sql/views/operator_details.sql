-- Turns Spark's line about an operator into a few words: the table, the join keys or the filter.

-- Whether every bracket in a text is closed, for up to 20 levels of brackets.
CREATE MACRO internal.is_balanced(text) AS regexp_full_match(
    regexp_replace(text, '[^()]+', '', 'g'), repeat('(?:\(', 20) || repeat('\))*', 20)
);

-- A piece of a condition without the brackets at its ends that belong to the ANDs around it.
CREATE MACRO internal.without_stray_brackets(piece) AS list_transform(
    [length(replace(piece, ')', '')) - length(replace(piece, '(', ''))],
    lambda _unclosed: CASE
        WHEN _unclosed > 0 AND starts_with(piece, repeat('(', _unclosed)) THEN piece[_unclosed + 1:]
        WHEN _unclosed < 0 AND ends_with(piece, repeat(')', -_unclosed)) THEN piece[:_unclosed - 1]
        ELSE piece
    END
)[1];

-- Joins conditions with AND. Spark adds a check for NULL to almost every column that a query
-- compares, so those checks are left out unless there is nothing else.
CREATE MACRO internal.all_of(conditions) AS list_transform([conditions], lambda _all: coalesce(
    nullif(array_to_string([
        if(
            regexp_full_match(_one, '\(.*\)') AND internal.is_balanced(_one[2:-2])
                AND (len(_all) = 1 OR NOT contains(_one, ' OR ')),
            _one[2:-2], _one
        )
        FOR _one IN _all IF NOT regexp_full_match(_one, '(?i)(gpu)?isnotnull\([^()]*\)')
    ], ' AND '), ''),
    nullif(array_to_string(_all, ' AND '), '')
))[1];

-- A condition as a person would write it: '((isnotnull(a) AND (a = 1)) AND (b > 2))' becomes
-- 'a = 1 AND b > 2'. A condition with an AND inside an OR or a function is kept as it is.
CREATE MACRO internal.plain_condition(text) AS list_transform(
    [[internal.without_stray_brackets(_piece) FOR _piece IN string_split(text, ' AND ')]],
    lambda _pieces: internal.all_of(
        if(list_bool_and([internal.is_balanced(_it) FOR _it IN _pieces]), _pieces, [text])
    )
)[1];

-- The items of a list such as 'a, f(b, c)', for up to 8 levels of brackets.
CREATE MACRO internal.list_items(text) AS [
    trim(_item) FOR _item IN regexp_extract_all(
        text, '(?:[^,()]|' || repeat('\((?:[^()]|', 7) || '\([^()]*\)' || repeat(')*\)', 7) || ')+'
    )
];

-- One of a scan's lists of filters, such as PartitionFilters, as a condition. It is NULL if the
-- list is empty, or only checks for NULL.
CREATE MACRO internal.scan_filters(description, metadata, list_name) AS internal.all_of([
    regexp_replace(_filter, '^dynamicpruning\w*\((\S+) IN .*', '\1 IN (the keys of a join)')
    FOR _filter IN internal.list_items(regexp_replace(
        coalesce(
            metadata[list_name][2:-2],
            regexp_extract(description, list_name || ': \[(.*?)(?:\]|\.\.\.)(?:,| |$)', 1)
        )[:4000],
        '#\d+L?| \[id=#\d+\]', '', 'g'
    ))
    IF NOT regexp_full_match(_filter, '(?i)\*?isnotnull(\([^()]*\))?|dynamicpruning\w*\(true\)')
]);

-- Spark's line about an operator, without the operator's name and without what it adds by habit.
CREATE MACRO internal.arguments_of(plain_description) AS regexp_replace(
    regexp_replace(
        regexp_replace(plain_description, '^(Execute )?\w+(\(skew=true\))? ?', ''),
        ' ASC NULLS FIRST|( DESC) NULLS LAST', '\1', 'g'
    ),
    'knownfloatingpointnormalized\(normalizenanandzero\((\w+)\)\)( AS \w+)?', '\1', 'g'
);

-- A join's type, its pairs of keys and its other condition, from the text after its name.
CREATE MACRO internal.join_in_words(arguments) AS list_transform(
    [regexp_extract(
        regexp_replace(
            regexp_replace(arguments, '(, (true|false))+$', ''), '(Gpu)?Build(Left|Right)(, |$)', ''
        ),
        '^(?:\[(.*?)\], \[(.*?)\], )?([A-Z]\w+(?:\(\w+\))?)?(?:, )?(.*?)(?:, )?$',
        ['left_keys', 'right_keys', 'join_type', 'rest']
    )],
    lambda _join: concat_ws(' on ', nullif(_join.join_type, ''), nullif(concat_ws(
        ' AND ',
        nullif(array_to_string([
            concat(_pair[1], ' = ', _pair[2]) FOR _pair IN list_zip(
                internal.list_items(_join.left_keys), internal.list_items(_join.right_keys)
            )
        ], ' AND '), ''),
        internal.plain_condition(nullif(_join.rest, ''))
    ), ''))
)[1];

-- How a shuffle divides its rows, from the text after its name.
CREATE MACRO internal.shuffle_in_words(arguments) AS CASE
    WHEN regexp_matches(arguments, '(?i)singlepartition|roundrobinpartitioning\(1\)')
        THEN '1 partition'
    -- Spark cuts a long list of keys, and the number of partitions with it.
    WHEN regexp_matches(arguments, 'more fields\)')
        THEN regexp_replace(arguments, '(?i)^\w*?(hash|range)partitioning\((.*)\).*', 'by \1 of \2')
    ELSE regexp_replace(regexp_replace(
        regexp_replace(arguments, ', [A-Z]+_[A-Z_]+$|, (REPARTITION|true|false)$', ''),
        '(?i)^\w*roundrobinpartitioning\((\d+)\)$', '\1 partitions, round robin'),
        '(?i)^\w*?(hash|range)partitioning\((.*), (\d+)\)$', '\3 partitions, by \1 of \2'
    )
END || if(contains(arguments, 'REPARTITION'), ', set by repartition()', '');

-- What each of the operators in the named relation does, as `detail`. The relation has name, kind,
-- description and table_name. `plain_description` is Spark's line without the ids of columns.
CREATE MACRO internal.with_details(operators) AS TABLE
WITH plain AS (
    SELECT *, internal.plain_text(description, 4000) AS plain_description
    FROM query_table(operators)
),
-- A large plan repeats itself, so each different line is put into words only once.
lines AS (
    SELECT DISTINCT kind, plain_description, internal.arguments_of(plain_description) AS arguments
    FROM plain
),
worded AS (
    SELECT kind, plain_description, CASE
        WHEN kind IN ('hash join', 'merge join', 'nested loop', 'cartesian')
            THEN internal.join_in_words(arguments)
        WHEN kind = 'filter'
            THEN internal.plain_condition(regexp_replace(arguments, '(Reused)?Subquery ', '', 'g'))
        WHEN kind = 'shuffle' THEN internal.shuffle_in_words(arguments)
        WHEN kind LIKE '%aggregate' AND regexp_matches(arguments, '^\(keys?=\[') THEN concat_ws(
            ': ',
            'by ' || nullif(regexp_extract(arguments, 'keys?=\[(.*?)\], functions', 1), ''),
            coalesce(
                nullif(regexp_extract(arguments, 'functions=\[(.*?)\](, \w+=|\)|$)', 1), ''),
                'distinct rows'
            )
        )
        WHEN kind = 'sort' THEN regexp_replace(arguments, '^\[(.*)\].*', 'by \1')
        WHEN kind = 'top rows' THEN regexp_replace(
            regexp_replace(arguments, ', ?', ', ', 'g'),
            '^\(limit=(\d+),.*?orderBy=\[(.*?)\], output.*', 'first \1 by \2'
        )
        WHEN kind = 'project' THEN regexp_replace(arguments, '^\[(.*)\](, true)?$', '\1')
        WHEN kind IN ('broadcast', 'conversion') THEN ''
        WHEN starts_with(arguments, 'dynamicpruning') THEN 'keys to prune partitions with'
        WHEN regexp_matches(plain_description, '^(Reused|Subquery)') THEN ''
        ELSE arguments
    END AS words
    FROM lines
)
SELECT plain.*, coalesce(table_name, nullif(internal.plain_text(words, 300), '')) AS detail
FROM plain LEFT JOIN worded USING (kind, plain_description);
