"""Finds the line that made an operator or an expression of a physical plan.

The profile has what each line added to the analysed plan. Spark's optimizer then merges, moves and
renames all that. So the two are compared by their words and column ids, and the most alike wins.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from sparklog.plans.columns import definitions
from sparklog.plans.expressions import Alias, Column, Expression, without_ids
from sparklog.plans.functions import function_calls, function_of
from sparklog.plans.operators import Expand, Operator, Python, Shuffle
from sparklog.plans.parsing import parse
from sparklog.plans.steps import step_of
from sparklog.samples.stacks import Line
from sparklog.tally import largest

ORIGINS = """
SELECT run_id, position, kind, file, line, function, api, description
FROM internal.origins
WHERE run_id IN (SELECT unnest($run_ids))
ORDER BY position
"""

# The nodes of an analysed plan from which each kind of operator comes.
_MADE_FROM = {
    "scan": "Relation|HiveTableRelation|StreamingRelation",
    "memory scan": "InMemoryRelation|Range|LocalRelation",
    "user code": r"LogicalRDD|Map\w+|CoGroup",
    "python": r"\w+In(?:Pandas|Arrow)|Aggregate|Window",
    "project": "Project",
    "filter": "Filter",
    "generate": "Generate",
    "expand": "Expand|Aggregate",
    "window": "Window",
    "sort": "Sort",
    "top rows": "Sort|Window",
    "shuffle": "Repartition|Rebalance",
    "passing": "Sample|GlobalLimit|Repartition",
    **dict.fromkeys(
        ("aggregate", "object aggregate", "sort aggregate"), "Aggregate|Dedup|Distinct"
    ),
    **dict.fromkeys(
        ("hash join", "merge join", "nested loop", "cartesian"),
        r"Join|Except|Intersect|Filter .*(?:list|exists)#",
    ),
}
# Their nodes name no column, and Spark turns them into these aggregates and joins.
_SET_OPERATION = "Except|Intersect"
_OF_SET_OPERATION = re.compile(r"\(vcol\d?#|replicaterows\(|, isnull\(.*Left(?:Anti|Semi)")
_WORD = re.compile(r"#\d+|[A-Za-z_]\w*|\d+")
_MOST_COMPARED = 2000
_COPYING = ("join", "crossJoin", "union", "unionAll", "unionByName")


class _Origin(NamedTuple):
    position: int
    line: Line
    api: str
    text: str
    words: frozenset[str]


class Origins:
    def __init__(self, rows: Iterable[tuple[int, str, str, int, str, str, str]]) -> None:
        self._nodes: list[_Origin] = []
        self._expressions: list[_Origin] = []
        self._calls: dict[str, list[_Origin]] = defaultdict(list)
        self._definitions: dict[str, _Origin] = {}  # of each column, by its id
        self._settings: dict[str, list[Line]] = defaultdict(list)  # by the key in lower case
        self._firsts: dict[str, Line] = {}  # of each node, by its text without ids
        self.crash: tuple[Line, str] | None = None  # the exception that ended the driver's Python
        self._known: dict[Operator, Line | None] = {}
        for position, kind, file, number, function, api, text in rows:
            origin = _Origin(position, Line(file, number, function), api, text, _words(text))
            if kind == "expression":
                self._expressions.append(origin)
            elif kind == "error":
                self.crash = origin.line, text
            elif kind == "setting":
                self._settings[text.lower()].append(origin.line)
            else:
                self._add_node(origin)

    def of_setting(self, key: str, action: Line | None) -> Line | None:
        """Of several lines that set it, the nearest to the action in its file, or else the last."""
        lines = self._settings.get(key.lower(), [])
        near = [it for it in lines if action and it.file == action.file]
        if action and near:
            return min(near, key=lambda it: abs(it.number - action.number))
        return lines[-1] if lines else None

    def of_operator(self, operator: Operator) -> Line | None:
        """What Spark added for another operator's sake, such as a shuffle, has that one's line."""
        for it in (operator, *operator.ancestors()):
            if it not in self._known:
                self._known[it] = self._own_line(it)
            if self._known[it]:
                return self._known[it]
        return None

    def of_expression(self, expression: Expression, operator: Operator) -> Line | None:
        if operator.kind == "window" and not function_of(expression):
            expression = next((it for _, it in function_calls(expression)), expression)
        name = function_of(expression)
        made = _most_alike(_words(expression.text), self._calls.get(name or "", []))
        if not made:
            holders = (it for it in operator.computed.parts if _holds(it, expression))
            made = next(filter(None, map(self._definition_of, holders)), None)
        # A CASE can be so long that its column's name was cut off.
        if not made and "CASE WHEN" in expression.text:
            cases = [it for it in self._expressions if it.api == "when"]
            if written := _most_alike(_words(expression.text[:500]), cases, by_ids=False):
                return written.line
        if not made:
            return self.of_operator(operator)
        # A function of pyspark.sql.functions can stand on an earlier line than the operator.
        earlier = [it for it in self._expressions if it.position < made.position]
        # Spark replaces some functions by others, as to_timestamp by gettimestamp.
        name = made.text.partition("(")[0].lower() or name
        name = "when" if not function_of(expression) and "CASE WHEN" in expression.text else name
        named = [it for it in earlier if it.api == name or it.text.startswith(f"{name}(")]
        named = named or [it for it in earlier if it.api == "expr" and name in it.words]
        written = _most_alike(_words(made.text), named[::-1], by_ids=False)
        return (written or made).line

    def of_function(self, name: str, operator: Operator) -> Line | None:
        """For a call that the operator's line in the plan does not show."""
        made = _most_alike(_words(operator.arguments.text), self._calls.get(name, []))
        return made.line if made else None

    def _add_node(self, origin: _Origin) -> None:
        # Where two sides share a plan, Spark copies it with new ids, at the line of the join.
        first = self._firsts.setdefault(without_ids(origin.text), origin.line)
        if origin.api in _COPYING and not origin.text.startswith(("Join", "Union", "Project")):
            origin = origin._replace(line=first)
        self._nodes.append(origin._replace(words=self._expanded(origin.words)))
        arguments = parse(origin.text.partition(" ")[2])
        for name, call in function_calls(arguments):
            words = self._expanded(_words(call.text))
            self._calls[name].append(origin._replace(text=call.text, words=words))
        for it in arguments.walk():
            if isinstance(it, Alias) and isinstance(it.parts[-1], Column):
                words = self._expanded(_words(it.parts[0].text))
                defined = origin._replace(text=it.parts[0].text, words=words)
                self._definitions.setdefault(f"#{it.parts[-1].id}", defined)

    def _expanded(self, words: frozenset[str]) -> frozenset[str]:
        """With the words of its columns' definitions, which the optimizer may put for them."""
        inner = (self._definitions[it].words for it in words if it in self._definitions)
        return words.union(*(it for it in inner if len(it) < 200))

    def _definition_of(self, expression: Expression) -> _Origin | None:
        column = expression.parts[-1] if isinstance(expression, Alias) else None
        return self._definitions.get(f"#{column.id}") if isinstance(column, Column) else None

    def _own_line(self, operator: Operator) -> Line | None:
        words = _words(operator.arguments.text)
        if isinstance(operator, Python) and "EvalPython" in operator.name:
            made = _most_alike(words, self._calls.get((operator.function_name or "").lower(), []))
            if made := made or _most_alike(words, self._nodes):
                return made.line
        if _OF_SET_OPERATION.search(operator.line[:4000]):
            made = next((it for it in self._nodes if re.match(_SET_OPERATION, it.text)), None)
            if made:
                return made.line
        if operator.name in ("Union", "UnionLoop"):  # Spark merges a loop's unions into one
            unions = (it for it in self._nodes if it.text.startswith(operator.name))
            return largest((it.line, 1) for it in unions)[0]
        is_sparks = isinstance(operator, Shuffle) and not operator.asked_by_user
        is_sparks = is_sparks or (operator.kind == "sort" and step_of(operator) is not operator)
        if not (pattern := _MADE_FROM.get(operator.kind)) or is_sparks:
            return None
        if operator.kind == "generate":  # the columns that it passes on may be another's results
            words = _words(" ".join(f"#{it}" for it in definitions(operator))) or words
        nodes = [it for it in self._nodes if re.match(pattern, it.text)]
        if operator.kind in ("scan", "filter", "project"):  # a word or two says little of these
            nodes = _sharing_a_column(nodes, words, operator)
        made = _most_alike(words, nodes)
        if made and isinstance(operator, Expand) and operator.is_for_time_windows:
            earlier = (it for it in reversed(self._expressions) if it.position < made.position)
            made = next((it for it in earlier if it.api == "window"), made)
        return made.line if made else None


def _words(text: str) -> frozenset[str]:
    return frozenset(_WORD.findall(text.lower())) - {"as", "true", "false", "none", "some", "l"}


def _sharing_a_column(
    nodes: list[_Origin], words: frozenset[str], operator: Operator
) -> list[_Origin]:
    """By its id; or by all its columns' names, as for a pass of a loop that was not recorded."""
    names = {it.name.lower() for it in operator.computed.columns()}
    is_inferred = operator.kind == "filter" and operator.computed.symbols() <= {"AND"}
    ids = {it for it in words if it.startswith("#")}
    return [it for it in nodes if ids & it.words or (names <= it.words and not is_inferred)]


def _holds(outer: Expression, inner: Expression) -> bool:
    return outer.start <= inner.start and inner.stop <= outer.stop


def _most_alike(
    words: frozenset[str], origins: list[_Origin], by_ids: bool = True
) -> _Origin | None:
    """Of equals, the first. An id that both have counts for more than a word."""

    def likeness(origin: _Origin) -> float:
        shared = words & origin.words
        ids = sum(it.startswith("#") for it in shared) if by_ids else 0
        return (len(shared) + 2 * ids) / (len(words | origin.words) + 2 * ids or 1)

    best = max(origins[:_MOST_COMPARED], key=likeness, default=None)
    return best if best and likeness(best) > 0 else None
