"""One query's final plan, completed from its full text where Spark cut a line short."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from sparklog.plans.operators import Aggregate, Operator
from sparklog.plans.parsing import parse
from sparklog.plans.tables import Table, complete_from_plan_text

_CUT = re.compile(r", ?\.\.\. (\d{1,9}) more fields?\]")
_LONGEST_RESULTS = 20_000
_SHOWN = (24, 25)  # items of a long list, before Spark 4 and from then on
_WHOLE_LIST = re.compile(r"^(?:Output|Functions|Keys) ?\[(\d+)\]: (\[.*\])$", re.MULTILINE)
_RESULTS = re.compile(
    r"^Functions \[\d+\]: (.*)\nAggregate Attributes.*\nResults \[\d+\]: (.*)$", re.M
)
# Only the columns of files have a type in the plan, in their scan's ReadSchema.
_TYPED_COLUMN = re.compile(r"[<,](\w+):(decimal|string)")


@dataclass(eq=False)
class Plan:
    """Queries whose plans differ only in the ids of their columns can share one."""

    plan_id: int = -1  # the execution_id of the query that it was read from
    operators: Sequence[Operator] = ()  # from the root, depth first, so their ids are their places
    tables: dict[int, Table] = field(default_factory=dict)  # by operator, see tables.py
    column_types: dict[str, str] = field(default_factory=dict)  # of the decimals and strings

    @property
    def writes(self) -> bool:
        return any(table.access == "write" for table in self.tables.values())

    def below(self, operator: Operator) -> Sequence[Operator]:
        """The operator and all that feed it."""
        return self.operators[operator.operator_id : operator.last_id + 1]


def plan_of(plan_id: int, nodes: Sequence[tuple[Operator, int | None]], text: str = "") -> Plan:
    """`nodes` has each operator with its parent's id, in the order of their own ids."""
    operators = [operator for operator, _ in nodes]
    for operator, parent_id in nodes:
        if parent_id is not None:
            operator.parent = operators[parent_id]
            operator.parent.children.append(operator)
    for operator in reversed(operators):
        if operator.children:
            operator.last_id = operator.children[-1].last_id
    schemas = [it.metadata.get("ReadSchema", it.description) for it in operators if not it.children]
    column_types = dict(_TYPED_COLUMN.findall(" ".join([text, *schemas])))
    if text:
        complete_from_plan_text(operators, text)
        _complete_lists([it for it in operators if " more field" in it.line], text)
        _add_results([it for it in operators if isinstance(it, Aggregate)], text)
    return Plan(plan_id, operators, column_types=column_types)


def _add_results(aggregates: Sequence[Aggregate], text: str) -> None:
    """Spark merges a later select into the aggregate, and only the text shows its expressions."""
    results = dict(_RESULTS.findall(text)) if aggregates else {}
    for it in aggregates if results else ():
        if found := results.get(it.functions.text):
            it.results = parse(found[:_LONGEST_RESULTS])


def _complete_lists(operators: Sequence[Operator], text: str) -> None:
    """A line shows the first items of a list. The text has all, in a list that begins the same."""
    lists: dict[int, set[str]] = {}
    for length, whole in _WHOLE_LIST.findall(text) if operators else ():
        lists.setdefault(int(length), set()).add(whole)
    for operator in operators:
        for cut in reversed(list(_CUT.finditer(operator.line))):
            before = operator.line[: cut.start()]
            for whole in (it for n in _SHOWN for it in sorted(lists.get(n + int(cut[1]), ()))):
                if (start := _start_of(whole, before)) is not None:
                    operator.line = before[:start] + whole + operator.line[cut.end() :]
                    break


def _start_of(whole: str, line: str) -> int | None:
    """Where the list begins, if the line ends with its first items. Their spaces can differ."""
    wanted = whole.replace(" ", "")
    starts = (found.start() for found in re.finditer(re.escape(whole.partition(",")[0]), line))
    return next((at for at in starts if wanted.startswith(line[at:].replace(" ", ""))), None)
