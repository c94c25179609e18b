"""Says in a few words what an operator does: its join keys, its filter or its grouping."""

import re
from collections.abc import Iterable, Sequence

from sparklog.plans.expressions import Expression, Operation, without_ids
from sparklog.plans.operators import (
    Aggregate,
    Filter,
    Join,
    Operator,
    Project,
    Scan,
    Shuffle,
    Sort,
)
from sparklog.units import cut

# What Spark adds by habit.
_HABITS = re.compile(
    r" ASC NULLS FIRST|( DESC) NULLS LAST|(?:Reused)?Subquery (?=\S)"
    r"|knownfloatingpointnormalized\(normalizenanandzero\((\w+)\)\)(?: AS \w+)?"
)
_LONGEST_DETAIL = 300


def plain(expression: Expression | str) -> str:
    text = without_ids(expression if isinstance(expression, str) else expression.text)
    return _HABITS.sub(lambda found: found[1] or found[2] or "", text)


def listed(expressions: Iterable[Expression]) -> str:
    return ", ".join(map(plain, expressions))


def condition_in_words(condition: Expression) -> str:
    """`((isnotnull(a#1) AND (a#1 = 1)) AND (b#2 > 2))` becomes `a = 1 AND b > 2`."""
    return _all_of(condition.conjuncts())


def _all_of(conditions: Sequence[Expression]) -> str:
    """Spark checks for NULL almost every column that a query compares. That says little."""
    shown = [it for it in conditions if not _checks_for_null(it)] or conditions

    def bare(condition: Expression) -> str:
        text = plain(condition)
        is_bracketed = (
            isinstance(condition, Operation) and condition.start < condition.parts[0].start
        )
        keeps_them = len(conditions) > 1 and "OR" in condition.symbols()
        return text[1:-1] if is_bracketed and text.endswith(")") and not keeps_them else text

    return " AND ".join(map(bare, shown))


def _checks_for_null(condition: Expression) -> bool:
    return bool(re.fullmatch(r"(?i)\*?(?:gpu)?isnotnull(?:\([^()]*\)?)?", condition.text[:500]))


def scan_filters(scan: Scan, *lists: str) -> str | None:
    """The named lists of filters as one condition. None if they only check for NULL."""
    parts = []
    for which in lists:
        conditions = [it for it in scan.filters(which) or () if not _checks_for_null(it)]
        pruning = [it for it in conditions if it.text.startswith("dynamicpruning")]
        parts.append(_all_of([it for it in conditions if it not in pruning]))
        parts += [
            f"{columns[0]} IN (the keys of a join)" for it in pruning if (columns := it.columns())
        ]
    return " AND ".join(filter(None, parts)) or None


def join_in_words(join: Join) -> str:
    conditions = [f"{plain(left)} = {plain(right)}" for left, right in join.keys]
    conditions += [condition_in_words(join.condition)] if join.condition else []
    join_type = None if join.kind == "cartesian" else join.type
    return " on ".join(filter(None, [join_type, " AND ".join(conditions)]))


def _shuffle_in_words(shuffle: Shuffle) -> str:
    count = "" if shuffle.partitions is None else f"{shuffle.partitions} partitions, "
    if shuffle.scheme == "single" or (shuffle.scheme, shuffle.partitions) == ("roundrobin", 1):
        words = "1 partition"
    elif shuffle.scheme == "roundrobin":
        words = f"{count}round robin"
    elif shuffle.scheme:
        words = f"{count}by {shuffle.scheme} of {listed(shuffle.keys)}"
    else:
        words = plain(shuffle.arguments)
    is_users = (shuffle.origin or "").startswith("REPARTITION")
    return words + ", set by repartition()" * is_users


def detail(operator: Operator) -> str | None:
    return cut(_detail(operator), _LONGEST_DETAIL) or None


def _detail(operator: Operator) -> str:
    match operator:
        case Join():
            return join_in_words(operator)
        case Filter():
            return condition_in_words(operator.condition)
        case Shuffle():
            return _shuffle_in_words(operator)
        case Aggregate() if operator.keys.line:
            keys, functions = listed(operator.keys.parts), listed(operator.functions.parts)
            return ": ".join(filter(None, [keys and f"by {keys}", functions or "distinct rows"]))
        case Sort() if operator.order.parts:
            return f"by {listed(operator.order.parts)}"
        case Project() if operator.computed.line:
            return plain(operator.computed).removeprefix("[").removesuffix("]")
    text = plain(operator.arguments)
    if top := re.match(r"\(limit=(\d+),.*?orderBy=\[(.*?)\], ?output", text):
        return f"first {top[1]} by {re.sub(', ?', ', ', top[2])}"
    if text.startswith("dynamicpruning"):
        return "keys to prune partitions with"
    is_plumbing = operator.has_trait("reuses") or operator.has_trait("subquery")
    return "" if is_plumbing or operator.kind in ("broadcast", "conversion") else text


def short_name(operator_name: str) -> str:
    """Such as Scan, for `Scan parquet orders`."""
    return operator_name.removeprefix("Execute ").partition(" ")[0]
