"""Quotes an operator's costly expressions for advice, without what Spark adds to them."""

import re

from sparklog.plans.expressions import Alias, Expression
from sparklog.plans.functions import function_named, has_costly_call
from sparklog.plans.operators import Aggregate, Expand, Operator, Python, Window
from sparklog.plans.wording import detail, listed, plain

_MOST_READ = 4000
_EVALUATOR = re.compile(r"(\w+Evaluator)\(")
_NOISE = re.compile(r"lambda |partial_|, 0, 0(?:, true)?(?=\))| AS _(?:groupingexpression|w\d+)")


def quoted(expression: Expression) -> str:
    text = expression.text[:_MOST_READ]
    if _EVALUATOR.match(text):  # its arguments follow it, in .evaluate()
        text = expression.line[expression.start :][:_MOST_READ].lstrip()
        end = _end_of_call(text, 0)
        text = text[: _end_of_call(text, end) if text.startswith(".evaluate(", end) else end]
    while found := _EVALUATOR.search(text):
        rest = text[_end_of_call(text, found.start()) :]
        rest = rest.removeprefix(".evaluate") if rest.startswith(".evaluate(") else f"(…){rest}"
        text = text[: found.start()] + function_named(found[1].lower()) + rest
    return _without_noise(plain(text))


def work_in_words(operator: Operator) -> str:
    """Empty for an operator that computes nothing of its own."""
    match operator:
        case Window():
            functions = (quoted(it).partition(" windowspec")[0] for it in operator.functions.parts)
            keys = listed(operator.partitioning.parts)
            return ", ".join(functions) + f" for each {keys}" * bool(keys)
        case Python():
            return quoted(operator.call)
        case Expand():
            return "a sliding window()" if operator.is_for_time_windows else "copying each row"
        case Aggregate():
            return _without_noise(detail(operator) or "")
    if operator.kind in ("scan", "write"):
        return ""
    if operator.kind == "generate":
        return "".join(map(quoted, operator.computed.parts[:1]))
    costly = [it for it in operator.computed.parts if has_costly_call(it)]
    if not costly or operator.kind != "project":
        return detail(operator) or ""
    values = (it.parts[0] if isinstance(it, Alias) else it for it in costly)
    return ", ".join(sorted(map(quoted, values), key=len, reverse=True))


def _without_noise(text: str) -> str:
    """A struct lists each field's name before its value, which is mostly a column of that name."""
    text = re.sub(r"org\.apache\.spark\.[\w.]+ArrayData@\w+", "a constant array", text)
    start, struct, rest = _NOISE.sub("", text).partition("struct(")
    return start + struct + re.sub(r"\b(\w+), \1(?=[,)])", r"\1", rest)


def _end_of_call(text: str, start: int) -> int:
    depth = 0
    for bracket in re.finditer(r"[()]", text[start:]):
        depth += 1 if bracket[0] == "(" else -1
        if depth <= 0:
            return start + bracket.end()
    return len(text)
