"""Steps of a plan that span several operators, and that often have a cheaper form."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sparklog.advice.changes import Time
from sparklog.advice.cures import Cure
from sparklog.advice.cures.kinds import cure_of_kind
from sparklog.advice.facts.places import TaskTime
from sparklog.advice.facts.queries import Query, Work
from sparklog.plans import wording
from sparklog.plans.operators import Aggregate, Join, Python, Window, column_ids
from sparklog.plans.parsing import parse
from sparklog.units import count, cut, plural, size

_MANY_COLUMNS = 8
_SMALL_GROUP_ROWS = 100
_WIDE_ROW_BYTES = 200
_CHEAP_VALUE_MS = 0.002  # a function that takes longer costs more than its rows' journey
_ONLY_MOVES = ("shuffle write", "shuffle read", "sort", "project", "conversion")


class Shape(NamedTuple):
    at: Work[Any]
    times: list[Time]  # that the cheaper form would shorten
    seen: str
    cure: Cure


def shapes_of(query: Query) -> Iterator[Shape]:
    for find in _FINDERS:
        yield from find(query)


def _with_its_shuffle(work: Work[Any], *also: str) -> list[Time]:
    """The work, and the operators just below it that only bring it its rows."""
    found: list[Time] = [work]
    for it in work.and_before():
        if it.operator is not work.operator:
            if it.kind not in (*_ONLY_MOVES, *also):
                break
            found.append(it)
    return found


def _group_totals(query: Query) -> Iterator[Shape]:
    for work in query.work_of(Window):
        functions = work.operator.functions.parts
        whole = "unboundedpreceding$(), unboundedfollowing$()"
        if functions and all(whole in it.text for it in functions):
            name = cut(str(functions[0]).partition(" windowspec")[0], 80)
            yield Shape(
                work,
                _with_its_shuffle(work),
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
            if not (is_set_operation or (operator.is_distinct and columns >= _MANY_COLUMNS)):
                continue
            times = _with_its_shuffle(work, "aggregate")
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
            if columns >= _MANY_COLUMNS / 2:
                moving = [it for it in work.and_before() if it.kind in _ONLY_MOVES]
                seen = f"subtract, EXCEPT or INTERSECT compared rows by {columns} columns."
                yield Shape(work, [work, *moving], seen, by_key)


def _random_order(query: Query) -> Iterator[Shape]:
    for work in (it for it in query.work if it.kind in ("top rows", "sort")):
        if "[_nondeterministic#" in work.operator.line or "[rand(" in work.operator.line:
            yield Shape(
                work,
                _with_its_shuffle(work),
                "All rows were sorted by a random number.",
                Cure("", "Is that only to pick some of them?", "If so, use sample().", 0.2),
            )


def _exploded_and_collected(query: Query) -> Iterator[Shape]:
    for work in query.work_of(Aggregate):
        if work.operator.is_partial or not work.operator.functions.calls("collect_list"):
            continue
        explode = next((it for it in work.and_before() if it.kind == "generate"), None)
        if explode and 0 < explode.rows_in == work.rows_out < explode.rows_out:
            yield Shape(
                explode,
                [it for it in work.and_before() if it.operator.covers(explode.operator)],
                f"{count(explode.rows_in)} arrays were exploded into {count(explode.rows_out)} "
                "rows, shuffled, and collected into as many arrays again.",
                Cure(
                    "",
                    "Does each array need only its own elements?",
                    "If so, work on it in place, with transform() or filter().",
                    0.2,
                ),
            )


def _array_kept_on_its_rows(query: Query) -> Iterator[Shape]:
    for work in (it for it in query.work if it.kind == "generate"):
        generator, *others = work.operator.arguments.parts or [work.operator.arguments]
        kept = [it for it in generator.columns() if it.id in column_ids(*others[:1])]
        shuffle = work.stage.work[0]
        if not kept or shuffle.kind != "shuffle write" or work.rows_out < 8 * work.rows_in:
            continue
        if shuffle.data_bytes > _WIDE_ROW_BYTES * shuffle.rows_in > 0:
            readers = (it.stage for it in query.work if it.operator is shuffle.operator)
            yield Shape(
                work,
                list(dict.fromkeys(readers)),
                f"Each of {count(work.rows_out)} exploded rows kept all of {kept[0].name}, so the "
                f"shuffle had {size(shuffle.data_bytes)} before compression.",
                Cure(
                    "",
                    f"Is all of {kept[0].name} needed after the explode?",
                    "If not, work out what you need of it first, and drop it.",
                    0.3,
                ),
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


def _python_twice(query: Query) -> Iterator[Shape]:
    seen: dict[str, Work[Python]] = {}
    for work in (it for it in query.work_of(Python) if "EvalPython" in it.operator.name):
        call = work.operator.arguments.parts[0].text if work.operator.arguments.parts else ""
        later = seen.get(call)
        if later and later.stage is work.stage and later.operator.covers(work.operator):
            in_both = sum(map(work.stage.cause_share, ("python", "python_startup")))
            share = later.rows_out / max(later.rows_out + work.rows_out, 1)
            yield Shape(
                work,
                [TaskTime(work.stage, in_both * share)],
                f"The UDF {work.operator.function_name or 'in it'} ran twice for "
                f"{count(later.rows_out)} rows: once for a filter, and once for its column.",
                Cure("", None, "Call asNondeterministic() on the UDF, so that it runs once.", 0),
            )
        seen[call] = work


def _python_for_small_groups(query: Query) -> Iterator[Shape]:
    for work in query.work_of(Python):
        name, groups = work.operator.name, work.rows_out
        if "Aggregate" in name and 0 < work.rows_in < _SMALL_GROUP_ROWS * groups:
            seen = f"for each of {count(groups)} groups, of {count(work.rows_in)} rows in all"
        elif "Window" in name and "unboundedpreceding$(), unboundedf" not in work.operator.line:
            seen = "for the frame of each row"
        else:
            continue
        yield Shape(
            work,
            [work],
            f"Python was called {seen}, for {work.operator.function_name or 'a pandas UDF'}.",
            Cure(
                "",
                "Can built-in aggregates do it?",
                "If not, use applyInPandas on a coarser key, and group or roll inside pandas.",
                0.2,
            ),
        )


def _every_column_to_python(query: Query) -> Iterator[Shape]:
    for work in query.work_of(Python):
        call = re.search(r"[\w>]\((\w.*?)\)#\d", work.operator.line[:4000])
        takes_table = "EvalPython" not in work.operator.name or "struct(" in work.operator.line
        columns = parse(call[1]).columns() if call and takes_table else []
        rows, stage = work.rows_in or work.rows_out, work.stage
        python_ms = stage.cause_share("python") * stage.task_ms
        is_cheap = python_ms < _CHEAP_VALUE_MS * rows * len(columns)
        if len(columns) >= _MANY_COLUMNS and is_cheap:
            yield Shape(
                work,
                _with_its_shuffle(work, "scan"),
                f"{len(columns)} columns went to {work.operator.function_name or 'Python'}"
                + f", {size(work.python_sent_bytes)} in all" * bool(work.python_sent_bytes)
                + f": {cut(wording.listed(columns), 150)}.",
                Cure(
                    "Spark cannot see which of them a Python function uses.",
                    "Does it need them all?",
                    "If not, select the ones that it needs just before the call.",
                    0.4,
                ),
            )


def _extra_passes(query: Query) -> Iterator[Shape]:
    verb = query.stages[0].verb if query.stages else None
    if verb == "pivot" and query.work:
        then = 'If so, pass them, as in pivot("month", [1, 2, 3]).'
        seen = "pivot() ran the whole query once more, only to list the column's values."
        cure = Cure("", "Do you know those values?", then, 0)
        yield Shape(query.work[0], list(query.stages), seen, cure)
    elif verb == "checkpoint" and query.work and len(query.stages) == 1:
        seen = "checkpoint() wrote out every column of a plan that has no shuffle."
        yield Shape(query.work[0], list(query.stages), seen, cure_of_kind(verb))


_FINDERS: tuple[Callable[[Query], Iterator[Shape]], ...] = (
    *(_group_totals, _whole_rows_compared, _random_order, _exploded_and_collected),
    *(_array_kept_on_its_rows, _every_statistic),
    *(_python_twice, _python_for_small_groups, _every_column_to_python, _extra_passes),
)
