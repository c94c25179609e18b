"""Follows columns through a plan: where they come from, and how early a condition could apply."""

import re

from sparklog.plans.expressions import Alias, Column, Expression, Listed
from sparklog.plans.functions import function_calls, is_cheap, is_random
from sparklog.plans.operators import (
    SIDES,
    Aggregate,
    Join,
    Operator,
    Project,
    Python,
    Side,
    Window,
    column_ids,
)

_ID = re.compile(r"#(\d{1,18})")
_KEEPS_COLUMNS = ("wrapper", "shuffle", "sort", "conversion", "filter", "broadcast")


def definitions(operator: Operator) -> dict[int, Expression]:
    """The columns that it adds, each with the expression that gives it."""
    if operator.kind == "generate" or (operator.kind == "python" and "Eval" in operator.name):
        parts = operator.arguments.parts
        lists = [it for it in parts[1:] if isinstance(it, Listed)]
        value = operator.call if isinstance(operator, Python) else next(iter(parts), None)
        return dict.fromkeys(column_ids(*lists[-1:]), value) if value else {}
    if not isinstance(operator, Project | Window):
        return {}
    items = operator.functions if isinstance(operator, Window) else operator.computed
    return {
        it.parts[-1].id: it.parts[0]
        for it in items.parts
        if isinstance(it, Alias) and isinstance(it.parts[-1], Column)
    }


def named_below(operator: Operator | None) -> set[int]:
    """The columns that it names, or that anything which feeds it names."""
    found: set[int] = set()
    waiting = [operator] if operator else []
    while waiting:
        found.update(map(int, _ID.findall((it := waiting.pop()).line)))
        waiting += it.children
    return found


def side_with(join: Join, columns: set[int]) -> Side | None:
    """The one that has all these columns."""
    return next((it for it in SIDES if columns and columns <= named_below(join.side(it))), None)


def taken_from_below(operator: Operator, columns: set[int]) -> set[int]:
    """The columns of its input that give these columns of its output."""
    made = definitions(operator)
    return (columns - made.keys()) | column_ids(*(made[it] for it in columns & made.keys()))


def moved_below(operator: Operator, columns: set[int]) -> tuple[Operator, set[int]] | None:
    """For a condition on these columns: the input on which it gives the same result, if any.

    With that input come the columns that the condition has there.
    """
    if isinstance(operator, Join):
        side = side_with(operator, columns)
        is_outer_side = side == "left" and (operator.type or "").startswith("Left")
        is_free = operator.type in ("Inner", "Cross") or is_outer_side
        return (child, columns) if side and is_free and (child := operator.side(side)) else None
    if len(operator.children) != 1:
        return None
    child, made = operator.children[0], definitions(operator)
    if isinstance(operator, Project):
        taken = taken_from_below(operator, columns)
        # Where Spark cut the list short, a column's definition may be among what it left out.
        is_known = not operator.computed.left_out or taken <= named_below(child)
        is_free = is_known and all(_is_plain(made[it]) for it in columns & made.keys())
        return (child, taken) if is_free else None
    if isinstance(operator, Window):
        is_free = columns <= _bare(operator.partitioning)
    elif isinstance(operator, Aggregate):
        is_free = columns <= _bare(operator.keys)
    elif made:
        is_free = not columns & made.keys()
    else:
        is_free = operator.kind in _KEEPS_COLUMNS
    return (child, columns) if is_free else None


def namesakes_below(operator: Python, columns: set[int]) -> set[int] | None:
    """For a function that gives new rows: the columns of its input with the names of these.

    Only the user knows whether it passes them on unchanged.
    """
    named = [*operator.arguments.columns(), *operator.call.columns()]
    wanted = {it.name for it in named if it.id in columns}
    given = named_below(operator.children[0]) if len(operator.children) == 1 else set()
    if operator.has_trait("pandas groups"):
        given &= column_ids(*operator.arguments.parts[:1])
    found = {it.name: it.id for it in named if it.id in given and it.name in wanted}
    return set(found.values()) if len(found) == len(columns) else None


def _is_plain(expression: Expression) -> bool:
    return all(is_cheap(name) and not is_random(name) for name, _ in function_calls(expression))


def _bare(items: Expression) -> set[int]:
    return {it.id for it in items.parts if isinstance(it, Column)}
