"""Shapes that shuffle, sort or read more than they must."""

from collections.abc import Iterator

from sparklog.advice.cures import Cure
from sparklog.advice.cures.kinds import cure_of_kind
from sparklog.advice.cures.shapes.shape import (
    MANY_COLUMNS,
    ONLY_MOVES,
    Finder,
    Shape,
    with_its_shuffle,
)
from sparklog.advice.facts.queries import Query
from sparklog.plans.columns import definitions
from sparklog.plans.expressions import Call, Expression
from sparklog.plans.operators import Aggregate, Join, Window, column_ids
from sparklog.plans.quoting import quoted, work_in_words
from sparklog.units import count, cut, plural

_MANY_SORTS = 3
_MANY_ROUNDS = 30
_BUILDS_A_KEY = ("concat", "concat_ws", "md5", "sha1", "sha2", "to_json", "format_string")


def _group_totals(query: Query) -> Iterator[Shape]:
    for work in query.work_of(Window):
        functions = work.operator.functions.parts
        whole = "unboundedpreceding$(), unboundedfollowing$()"
        if functions and all(whole in it.text for it in functions):
            name = cut(str(functions[0]).partition(" windowspec")[0], 80)
            yield Shape(
                work,
                with_its_shuffle(work),
                f"{count(work.rows_in)} rows were shuffled and sorted, to give each the {name} of "
                "its whole group.",
                Cure(
                    "",
                    "Are there far fewer groups than rows?",
                    "If so, work it out with groupBy(), and join the small result back. To keep "
                    "only each group's top row, use max_by().",
                ),
            )


def _whole_rows_compared(query: Query) -> Iterator[Shape]:
    by_key = Cure(
        "",
        "Can a key or a condition tell those rows apart?",
        "If so, use a filter, or a left_anti or left_semi join on the key alone.",
        0.3,
    )
    for work in query.work:
        operator = work.operator
        if isinstance(operator, Aggregate) and not operator.is_partial:
            columns = len(operator.keys.parts) + operator.keys.left_out
            is_set_operation = "(vcol" in operator.functions.text
            if not (is_set_operation or (operator.is_distinct and columns >= MANY_COLUMNS)):
                continue
            times = with_its_shuffle(work, "aggregate")
            if is_set_operation:
                seen = f"exceptAll or intersectAll grouped all rows by {plural(columns, 'column')}."
                yield Shape(work, times, seen, by_key)
            elif len(times) > 2:
                question = "Do a few columns identify a row, or are only a few needed afterwards?"
                then = "If so, select those first, or name the key in dropDuplicates()."
                seen = f"A distinct shuffled and compared whole rows of {columns} columns."
                yield Shape(work, times, seen, Cure("", question, then))
        elif isinstance(operator, Join) and operator.type in ("LeftAnti", "LeftSemi"):
            # Spark joins on two expressions for each column, so that NULL equals NULL.
            columns = sum(left.text.startswith("isnull(") for left, _ in operator.keys)
            if columns >= MANY_COLUMNS / 2:
                moving = [it for it in work.and_before() if it.kind in ONLY_MOVES]
                seen = f"subtract, EXCEPT or INTERSECT compared rows by {columns} columns."
                yield Shape(work, [work, *moving], seen, by_key)


def _random_order(query: Query) -> Iterator[Shape]:
    for work in (it for it in query.work if it.kind in ("top rows", "sort")):
        if "[_nondeterministic#" in work.operator.line or "[rand(" in work.operator.line:
            yield Shape(
                work,
                with_its_shuffle(work),
                "All rows were sorted by a random number.",
                Cure("", "Is that only to pick some of them?", "If so, use sample().", 0.2),
            )


def _every_statistic(query: Query) -> Iterator[Shape]:
    for work in query.work_of(Aggregate):
        if work.operator.functions.text.count("[0.25,0.5,0.75], 10000") >= 2:
            yield Shape(
                work,
                [work],
                f"summary() worked out quartiles, means and deviations of {count(work.rows_in)} "
                "rows, for every column.",
                Cure(
                    "",
                    "Are they all needed?",
                    'If not, select the columns first, and name the statistics: summary("min").',
                    0.3,
                ),
            )


def _extra_passes(query: Query) -> Iterator[Shape]:
    verb = query.stages[0].verb if query.stages else None
    if verb == "pivot" and query.work:
        then = 'If so, pass them, as in pivot("month", [1, 2, 3]).'
        seen = "pivot() ran the whole query once more, only to list the column's values."
        cure = Cure("", "Do you know those values?", then, 0)
        yield Shape(query.work[0], list(query.stages), seen, cure, query.stages[0].user_line)
    elif verb == "checkpoint" and query.work and len(query.stages) == 1:
        seen = "checkpoint() wrote out every column of a plan that has no shuffle."
        line = query.stages[0].user_line
        yield Shape(query.work[0], list(query.stages), seen, cure_of_kind(verb), line)


def _many_sorts(query: Query) -> Iterator[Shape]:
    windows = [it for it in query.work_of(Window) if it.rows_in]
    while windows:
        top = windows[0]
        chain = [it for it in windows if top.operator.covers(it.operator)]
        chain = [it for it in chain if it.rows_in == top.rows_in]
        windows = [it for it in windows if it not in chain]
        moves = [it for one in chain for it in one.in_its_step() if it.kind in ONLY_MOVES]
        sorts, shuffles = (sum(it.kind == k for it in moves) for k in ("sort", "shuffle write"))
        if sorts >= _MANY_SORTS:
            yield Shape(
                max(chain[:-1], key=lambda it: sum(one.wall_ms for one in it.in_its_step())),
                list(moves),
                f"{count(top.rows_in)} rows went through {sorts} sorts and "
                f"{plural(shuffles, 'shuffle')}, for windows that differ in their keys or order: "
                f"{cut('; '.join(work_in_words(it.operator) for it in reversed(chain)), 220)}.",
                Cure(
                    "",
                    "Can they share one partitionBy and orderBy?",
                    "If so, Spark sorts once. Use lead() or last() in place of a reversed order, "
                    "and groupBy() with a join for a group's total.",
                    1.5 / sorts,
                ),
            )


def _built_keys(query: Query) -> Iterator[Shape]:
    makers = {
        column: (work, expression)
        for work in query.work
        if work.kind == "project" and "concat" in work.operator.line
        for column, expression in definitions(work.operator).items()
        if isinstance(expression, Call)
        and expression.function in _BUILDS_A_KEY
        and len(column_ids(expression)) > 1
    }
    for work in query.work if makers else ():
        keys: list[Expression] = []
        if isinstance(work.operator, Join):
            keys = [it for pair in work.operator.keys for it in pair]
        elif isinstance(work.operator, Window):
            keys = [work.operator.partitioning]
        elif isinstance(work.operator, Aggregate) and work.operator in query.steps:
            keys = [work.operator.keys]
        if made := [makers[it] for it in sorted(column_ids(*keys) & makers.keys())]:
            maker, expression = max(made, key=lambda it: it[0].wall_ms)
            yield Shape(
                maker,
                [*dict.fromkeys(it for it, _ in made), *work.in_its_step()],
                f"The key of {work.operator.name} is text that is built for each of "
                f"{count(maker.rows_in)} rows: {cut(quoted(expression), 150)}.",
                Cure(
                    "Such a key is slow to make, to shuffle and to compare.",
                    "Is it needed only as a key?",
                    "If so, use those columns themselves as the keys.",
                    0.6,
                ),
                maker.stage.run.profile.line_of(maker, expression),
            )


def _random_split(query: Query) -> Iterator[Shape]:
    for work in (it for it in query.work if it.operator.name == "Sample"):
        sort = next((it for it in work.and_before()[1:] if it.kind != "project"), None)
        if sort and sort.kind == "sort" and sort.operator in query.steps:
            yield Shape(
                work,
                [sort],
                f"randomSplit() sorted {count(sort.rows_in)} rows by all their columns, as it does "
                "again for each use of a part.",
                Cure(
                    "",
                    "Can a key decide each row's part?",
                    "If so, filter on pmod(xxhash64(key), 100), which needs no sort.",
                    0,
                ),
            )


def _distinct_of_unique_values(query: Query) -> Iterator[Shape]:
    """For count(DISTINCT x), Spark first groups by x too. Here that removed no row."""
    aggregates = query.work_of(Aggregate)
    for final in (it for it in aggregates if "count(distinct " in it.operator.functions.text):
        calls = (it for it in final.operator.functions.calls("count") if "distinct " in it.text)
        call, counted = next(((it, column_ids(it)) for it in calls), (None, set()))
        below = (it for it in aggregates if final.operator.covers(it.operator))
        by_value = [it for it in below if counted and counted <= column_ids(it.operator.keys)]
        if call and by_value and by_value[0].rows_out == by_value[-1].rows_in > 0:
            yield Shape(
                by_value[-1],
                list(by_value[-1].up_to(by_value[0])),
                f"{quoted(call)} shuffled {count(by_value[-1].rows_in)} rows, and found no value "
                "twice in a group.",
                Cure("", "Is that column always unique?", "If so, use count().", 0.2),
                final.stage.run.profile.line_of(final, call),
            )
            return


def _recursion(query: Query) -> Iterator[Shape]:
    if not query.work or len(query.stages) < _MANY_ROUNDS:
        return
    if loop := next((it for it in query.plan.operators if it.name == "UnionLoop"), None):
        rounds = [it for it in query.stages if not it.work]
        yield Shape(
            query.work[0],
            [query.on_driver, *rounds],
            f"A recursive query ran {len(query.stages):,} stages, since Spark plans and runs each "
            "of its rounds as a query of its own.",
            Cure(
                "",
                "Does it only count up numbers or dates?",
                "If so, use explode(sequence(first, last)).",
                0.1,
            ),
            query.stages[0].run.profile.line_of_operator(loop),
        )


FINDERS: list[Finder] = [
    *(_group_totals, _whole_rows_compared, _random_order, _every_statistic, _extra_passes),
    *(_many_sorts, _built_keys, _random_split, _distinct_of_unique_values, _recursion),
]
