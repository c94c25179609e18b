"""Shapes in which an explode or a join makes copies, and work is done on each."""

from collections.abc import Iterator
from typing import Any

from sparklog.advice.cures import Cure
from sparklog.advice.cures.joins import aggregate_after, cure_of_copies, rows_of_both_sides
from sparklog.advice.cures.shapes.shape import Finder, Shape
from sparklog.advice.facts.queries import Query, Work, largest_table
from sparklog.plans.columns import definitions, side_with, taken_from_below
from sparklog.plans.functions import function_calls, has_costly_call, is_random
from sparklog.plans.operators import Aggregate, Filter, Join, column_ids
from sparklog.plans.quoting import quoted, work_in_words
from sparklog.units import count, cut, size

_WIDE_ROW_BYTES = 200
_MANY_COPIES, _MANY_PAIRS = 4, 3
_MOST_KEPT = 0.1


def _exploded_and_collected(query: Query) -> Iterator[Shape]:
    for work in query.work_of(Aggregate):
        if work.operator.is_partial or not work.operator.functions.calls("collect_list"):
            continue
        explode = next((it for it in work.and_before() if it.kind == "generate"), None)
        if explode and 0 < explode.rows_in == work.rows_out < explode.rows_out:
            yield Shape(
                explode,
                list(explode.up_to(work)),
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


def _exploded_and_filtered(query: Query) -> Iterator[Shape]:
    for work in (it for it in query.work_of(Filter) if it.rows_out <= _MOST_KEPT * it.rows_in):
        explode, *earlier = [it for it in work.and_before()[1:4] if it.kind != "project"] or [work]
        if explode.kind != "generate" or not 0 < _MANY_COPIES * explode.rows_in <= explode.rows_out:
            continue
        then = "If so, use filter(), exists() or array_contains() on it, before any explode."
        if earlier and earlier[0].kind == "generate":
            then = "If it pairs elements by position, explode once, with arrays_zip() or slice()."
        yield Shape(
            explode,
            list(explode.up_to(work)),
            f"{cut(work_in_words(explode.operator), 100)} made {count(explode.rows_out)} rows, and "
            f"the filter {cut(work_in_words(work.operator), 100)} kept {count(work.rows_out)}.",
            Cure("", "Can the test be made on the array?", then, 0.3),
        )


def _joined_and_aggregated(query: Query) -> Iterator[Shape]:
    for join in query.work_of(Join):
        rows_in = rows_of_both_sides(join)
        is_multiplied = 0 < _MANY_PAIRS * rows_in <= join.rows_out
        if (
            is_multiplied
            and (aggregate := aggregate_after(join))
            and (cure := cure_of_copies(join))
        ):
            yield Shape(
                join,
                list(join.up_to(aggregate)),
                f"A join ({cut(work_in_words(join.operator), 100)}) made {count(join.rows_out)} "
                f"rows of {count(rows_in)}, only for an aggregate.",
                cure._replace(kept=rows_in / join.rows_out),
            )


def _same_value_again(query: Query) -> Iterator[Shape]:
    """A costly expression whose inputs all stood in far fewer rows further down."""
    for work in (it for it in query.work if it.kind in ("project", "python") and it.wall_ms > 100):
        made = definitions(work.operator).values()
        costly = [it for it in made if work.kind == "python" or has_costly_call(it)]
        if not costly or any(is_random(name) for it in costly for name, _ in function_calls(it)):
            continue
        rows, fewer = work.rows_in or work.rows_out, _before_copies(work, column_ids(*costly))
        if fewer and 0 < _MANY_COPIES * fewer[0] <= rows:
            expression = max(costly, key=lambda it: it.stop - it.start)
            yield Shape(
                work,
                [work],
                f"{cut(quoted(expression), 150)} was computed for {count(rows)} rows. All that it "
                f"uses comes from {count(fewer[0])} rows before {fewer[1]}.",
                Cure(
                    "",
                    "Can it be computed there?",
                    "If so, add that column before the join or the explode.",
                    1 / _MANY_COPIES,
                ),
                work.stage.run.profile.line_of(work, None if work.kind == "python" else expression),
            )


def _before_copies(work: Work[Any], columns: set[int]) -> tuple[float, str] | None:
    """The fewest rows that had all these columns, and the step that then multiplied them."""
    found: list[tuple[float, str]] = []
    operator = work.operator
    while columns and len(operator.children) == 1:
        operator = operator.children[0]
        while isinstance(operator, Join) and (side := side_with(operator, columns)):
            operator = operator.children[side == "right"]
            table = largest_table(work.query.work_below(operator))
            found.append((work.query.rows_from(operator), f"the join with {table or 'them'}"))
        if operator.kind == "generate" and not columns & definitions(operator).keys():
            found.append((work.query.rows_from(operator.children[0]), "the explode"))
        elif operator.kind not in ("wrapper", "project", "filter", "shuffle", "sort", "conversion"):
            break
        columns = taken_from_below(operator, columns)
    return min(found, default=None)


FINDERS: list[Finder] = [
    *(_exploded_and_collected, _array_kept_on_its_rows, _exploded_and_filtered),
    *(_joined_and_aggregated, _same_value_again),
]
