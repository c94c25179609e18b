from collections.abc import Iterator
from typing import Any

from sparklog.advice.changes import Scale
from sparklog.advice.facts.queries import Query, Work, largest_table
from sparklog.advice.fixes import edit
from sparklog.advice.rule import Case, queries, rule
from sparklog.plans import wording
from sparklog.plans.operators import Filter, Join, column_ids
from sparklog.units import count, cut

_MOST_KEPT = 0.05
_MIN_ROWS = 1e6
_SAVED = 0.8  # the later step costs something in its new place too
_EQUI_JOINS = ("hash join", "merge join")
_NEED_ALL_ROWS = ("aggregate", "object aggregate", "window", "top rows", "generate")


@rule(
    "A join made rows that a later step threw away",
    queries,
    "likely",
    explains=("spill", "skew", "straggler"),
)
def join_order(query: Query) -> Iterator[Case]:
    """A join made many rows, and a later join or filter of the same query threw nearly all away.

    Slow:   sales.join(stock, "item").join(brands.where("name = 'Acme'"), "brand")
    Better: sales.join(brands.where("name = 'Acme'"), "brand").join(stock, "item")
    """
    large = [
        it for it in query.work_of(Join) if it.kind in _EQUI_JOINS and it.rows_out >= _MIN_ROWS
    ]
    for late in filter(_drops_rows, query.work) if large else ():
        wasteful = (it for it in large if _is_thrown_away(it, late))
        early = max(wasteful, key=lambda it: it.rows_out / max(it.rows_in, 1), default=None)
        if not early or not _can_move(late, early):
            continue
        passed = early.up_to(late)
        if any(it.kind in _NEED_ALL_ROWS for it in passed):
            continue
        if early.rows_out <= early.rows_in:  # then its shuffles and sorts had the rows too
            fed = (it.operator for it in early.stage.work if early.operator.covers(it.operator))
            moving = {it for it in fed if it.kind in ("sort", "shuffle")}
            passed += [it for it in query.work if it.operator in moving]
        yield _case(early, late, passed)


def _drops_rows(work: Work[Any]) -> bool:
    if isinstance(work.operator, Join):
        return work.kind in _EQUI_JOINS and work.operator.type in ("Inner", "LeftSemi")
    return work.kind == "filter"


def _is_thrown_away(early: Work[Join], late: Work[Any]) -> bool:
    # A look-up in a broadcast table is cheap. A join that multiplies or shuffles its rows is not.
    is_dear = early.rows_out >= 2 * early.rows_in or not early.operator.has_trait("broadcast")
    is_below = late.operator is not early.operator and late.operator.covers(early.operator)
    arrive = late.rows_in >= early.rows_out / 2
    return (
        is_dear
        and is_below
        and arrive
        and late.rows_out <= _MOST_KEPT * min(early.rows_out, late.rows_in)
    )


def _can_move(late: Work[Any], early: Work[Join]) -> bool:
    """A filter can only if some part of it concerns one side, whose rows the join does not pad."""
    if not isinstance(late.operator, Filter):
        return True
    if early.operator.type == "FullOuter":
        return False
    sides = (early.query.plan.below(it) for it in early.operator.children)
    columns = [column_ids(*(it.arguments for it in side)) for side in sides]
    parts = map(column_ids, late.operator.condition.conjuncts())
    return any(not all(part & side for side in columns) for part in parts)


def _case(early: Work[Join], late: Work[Any], passed: list[Work[Any]]) -> Case:
    left, right = (
        largest_table(early.query.work_below(early.operator.side(it))) for it in ("left", "right")
    )
    if isinstance(late.operator, Join):
        other = late.operator.side(
            "left" if late.operator.side_of(early.operator) == "right" else "right"
        )
        table = largest_table(late.query.work_below(other))
        step, words = (
            f"The join with {table}" if table else "A join",
            wording.join_in_words(late.operator),
        )
        text = (
            "Change the join order: make "
            f"{f'the join with {table}' if table else 'the second of these joins'} first, so that "
            "its keys narrow the other. Spark joins in the order written, unless the tables have "
            "statistics, and both spark.sql.cbo.enabled and spark.sql.cbo.joinReorder.enabled "
            "are on."
        )
    else:
        step, words = "A filter", wording.condition_in_words(late.operator.condition)
        text = "Apply that filter, or the part of it that concerns one table, before the join."
    return Case(
        early,
        f"{f'The join of {left} with {right}' if left and right else 'A join'} "
        f"({cut(wording.join_in_words(early.operator), 90)}) turned {count(early.rows_in)} rows "
        f"into {count(early.rows_out)}. {step} ({cut(words, 90)}) then cut them to "
        f"{count(late.rows_out)}.",
        edit(text),
        [Scale(*passed, factor=1 - _SAVED * (1 - late.rows_out / early.rows_out))],
        topic=early.query,
    )
