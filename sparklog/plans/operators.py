"""The nodes of a physical plan. Each type reads its own parts from Spark's line, when first asked.

A node of an unknown kind is a plain Operator. A part that a line does not have is empty or None.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Literal as OneOf

from sparklog.plans import engines
from sparklog.plans.expressions import Call, Column, Expression, Listed, Literal
from sparklog.plans.parsing import parse

Side = OneOf["left", "right"]
SIDES: tuple[Side, Side] = ("left", "right")

_NAME = re.compile(r"(?:Execute )?\w+(?:\(skew=true\))? ?")
_JOIN_TYPE = re.compile(
    r"Inner|Cross|(?:Left|Right|Full)Outer|Left(?:Semi|Anti|Single)|ExistenceJoin(?=\()"
)
_BUILD_SIDE = re.compile(r"(?:Gpu)?Build(Left|Right)")


class Operator:
    def __init__(
        self,
        operator_id: int,
        name: str,
        description: str,
        location: str | None = None,
        metadata: Mapping[str, str] | None = None,
        does_work: bool = True,
    ) -> None:
        self.operator_id, self.name, self.description = operator_id, name, description
        self.location, self.metadata, self.does_work = location, metadata or {}, does_work
        self.kind = engines.kind_of(name)
        self.line = description  # with what Spark cut from it, where the plan's text has that
        self.parent: Operator | None = None
        self.children: list[Operator] = []
        self.last_id = operator_id  # all that feeds it has an id from its own up to this one
        self.input_counters: Sequence[int] = ()  # the accumulables that count its rows
        self.output_counters: Sequence[int] = ()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.operator_id}: {self.description[:60]}>"

    def has_trait(self, trait: str) -> bool:
        return engines.has_trait(self.name, trait)

    def covers(self, other: "Operator") -> bool:
        """Whether `other`, of the same plan, is this operator or feeds it."""
        return self.operator_id <= other.operator_id <= self.last_id

    def ancestors(self) -> Iterator["Operator"]:
        """The nearest first."""
        above = self.parent
        while above:
            yield above
            above = above.parent

    @cached_property
    def arguments(self) -> Listed:
        """All that follows its name."""
        name = _NAME.match(self.line)
        return parse(self.line[name.end() if name else 0 :])

    @property
    def computed(self) -> Expression:
        """The expressions that it works out for its rows."""
        return self.arguments

    @property
    def _repeats_columns(self) -> bool:
        """Comet lists an operator's columns before its arguments."""
        return engines.engine_of(self.name) == "Comet"

    def _list(self, position: int = 0) -> Listed:
        lists = [it for it in self.arguments.parts if it.text.startswith("[")]
        found = lists[position] if position < len(lists) else None
        return found if isinstance(found, Listed) else Listed("", 0, 0)

    def _named_list(self, *names: str) -> Listed | None:
        """Such as the one after `keys=`."""
        for bracket in self.arguments.parts[:1]:
            for item in bracket.parts:
                if item.text.partition("=")[0] in names:
                    return next((it for it in item.parts if isinstance(it, Listed)), None)
        return None


class Scan(Operator):
    @cached_property
    def computed(self) -> Listed:
        """The columns that it gives. A table's partition columns come last."""
        start = self.line.find("[")
        found = parse(self.line[start : self.line.find("]") + 1]).parts if start >= 0 else ()
        return found[0] if found and isinstance(found[0], Listed) else Listed("", 0, 0)

    def filters(self, which: str) -> Sequence[Expression] | None:
        """Its PartitionFilters, DataFilters or PushedFilters; None if it has no such list."""
        if found := re.search(r"\[filters=(.*?)(?:, groupedBy=|\] Run|$)", self.line[:4000]):
            # Iceberg has one list, with no column ids, for its partitions and its files.
            texts = re.split(r", (?![^()]*\))", found[1])
            kept = (it for it in texts if it and not it.endswith(" IS NOT NULL"))
            return [] if which == "PartitionFilters" else [Literal(it, 0, len(it)) for it in kept]
        if (text := self.metadata.get(which)) is not None:
            return parse(text[1:-1][:4000]).parts
        found = re.search(rf"{which}: \[(.*?)(?:\]|\.\.\.)(?:,| |$)", self.line)
        return parse(found[1][:4000]).parts if found else None


class Filter(Operator):
    @property
    def condition(self) -> Expression:
        items = self.arguments.parts
        return items[-1] if len(items) == 1 + self._repeats_columns else self.arguments


class Project(Operator):
    @property
    def computed(self) -> Listed:
        return self._list(self._repeats_columns)


class Sort(Operator):
    @property
    def order(self) -> Listed:
        return self._list(self._repeats_columns)


class Window(Operator):
    @property
    def functions(self) -> Listed:
        return self._list()

    @property
    def partitioning(self) -> Listed:
        """Spark leaves out a list that is empty, so the second can be the order."""
        keys = self._list(1)
        return Listed("", 0, 0) if re.search(r" (?:ASC|DESC) NULLS ", keys.text) else keys


class Expand(Operator):
    @property
    def is_for_distinct_counts(self) -> bool:
        """A rollup or cube copies rows too, but calls its column spark_grouping_id."""
        return any(column.name == "gid" for column in self.arguments.columns())

    @property
    def is_for_time_windows(self) -> bool:
        return "named_struct(start, " in self.line[:100]


class Python(Operator):
    @property
    def function_name(self) -> str | None:
        found = re.search(r"[\[ ](\w+|<lambda>)\(", self.line)
        return found[1] if found else None

    @cached_property
    def call(self) -> Expression:
        """That of its first function. Spark gives it an id, so it is parsed as a column."""
        found = re.search(r"((?:\w+|<lambda>)\(.*?\))#\d", self.line[:4000])
        return parse(found[1] if found else "")

    @property
    def is_row_by_row(self) -> bool:
        # 101 is Spark's code for a plain UDF whose rows travel in Arrow batches.
        is_plain_with_arrow = self.name == "ArrowEvalPython" and self.line.endswith(" 101")
        return self.name == "BatchEvalPython" or is_plain_with_arrow


class Aggregate(Operator):
    results: Expression = Listed("", 0, 0)  # what it works out for each group, if the log shows it

    @cached_property
    def keys(self) -> Listed:
        lists = sum(it.text.startswith("[") for it in self.arguments.parts)
        has_none = self._repeats_columns and lists == 2 and self._list(1).calls()
        return self._named_list("keys", "key") or self._list(2 if has_none else 1)

    @cached_property
    def functions(self) -> Listed:
        return self._named_list("functions") or self._list(2 if self.keys.parts else 1)

    @property
    def computed(self) -> Listed:
        return self.functions

    @property
    def is_partial(self) -> bool:
        """It runs before the shuffle, and another aggregate finishes its work."""
        return any(call.name.startswith("partial_") for call in self.functions.calls())

    @property
    def is_distinct(self) -> bool:
        """It is a distinct(), or a dropDuplicates(), which keeps the first of other columns."""
        return all(isinstance(it, Call) and it.function == "first" for it in self.functions.parts)


class Join(Operator):
    @cached_property
    def _type(self) -> Expression | None:
        return next((it for it in self.arguments.parts if _JOIN_TYPE.match(it.text)), None)

    @property
    def type(self) -> str | None:
        """Such as Inner, LeftOuter or LeftSemi."""
        found = self._type and _JOIN_TYPE.match(self._type.text)
        return found[0] if found else "Cross" if self.kind == "cartesian" else None

    @property
    def keys(self) -> list[tuple[Expression, Expression]]:
        """The pairs that must be equal."""
        return list(zip(self._list(0).parts, self._list(1).parts, strict=False))

    @property
    def build_side(self) -> Side | None:
        """The one that it holds in memory."""
        words = (it.text for it in self.arguments.parts if isinstance(it, Literal))
        found = next(filter(None, map(_BUILD_SIDE.fullmatch, words)), None)
        return None if found is None else "left" if found[1] == "Left" else "right"

    @cached_property
    def condition(self) -> Expression | None:
        """What must hold besides the keys."""
        items = self.arguments.parts
        after = items[items.index(self._type) + 1 :] if self._type else items
        return next((it for it in after if it.columns() and not it.text.startswith("[")), None)

    def side(self, which: Side) -> Operator | None:
        return self.children[which == "right"] if len(self.children) >= 2 else None

    def side_of(self, operator: Operator) -> Side:
        right = self.side("right")
        return "right" if right and right.covers(operator) else "left"

    def can_broadcast(self, which: Side) -> bool:
        """The side whose unmatched rows are kept cannot be broadcast."""
        if which == "left":
            return self.type in ("Inner", "Cross", "RightOuter")
        return self.type not in (None, "RightOuter", "FullOuter")

    @property
    def keeps_null_keys(self) -> bool:
        """An inner join drops them before its shuffle."""
        return self.type in ("LeftOuter", "RightOuter", "FullOuter", "LeftAnti")


class Shuffle(Operator):
    @cached_property
    def _partitioning(self) -> Expression | None:
        named = (it for it in self.arguments.parts if "partition" in it.text[:40].lower())
        return next(named, None)

    @property
    def scheme(self) -> str | None:
        """How it divides the rows: hash, range, roundrobin or single."""
        text = self._partitioning.text[:40].lower() if self._partitioning else ""
        found = re.search("(hash|range|roundrobin|single)partition", text)
        return found[1] if found else None

    @property
    def keys(self) -> Sequence[Expression]:
        parts = self._partitioning.parts if isinstance(self._partitioning, Call) else ()
        return parts if self.partitions is None else parts[:-1]

    @property
    def partitions(self) -> int | None:
        """None for a single partition, and where Spark cut the number off with the last keys."""
        parts = self._partitioning.parts if isinstance(self._partitioning, Call) else ()
        last = parts[-1].text if parts else ""
        return int(last) if last.isascii() and last.isdecimal() and len(last) < 12 else None

    @property
    def origin(self) -> str | None:
        """Who asked for it, such as REPARTITION_BY_NUM. Spark says so from 3.1."""
        words = (it.text for it in self.arguments.parts if isinstance(it, Literal))
        return next((it for it in words if re.fullmatch(r"[A-Z]+_[A-Z_]+|REPARTITION", it)), None)

    @property
    def asked_by_user(self) -> bool:
        return self.scheme == "roundrobin" or (self.origin or "").startswith("REPARTITION")

    @property
    def has_users_number(self) -> bool:
        return self.scheme == "roundrobin" or (self.origin or "").endswith("_NUM")

    @property
    def computed(self) -> Listed:
        return Listed("", 0, 0)


class Write(Operator):
    @property
    def computed(self) -> Listed:
        return Listed("", 0, 0)


_TYPES: dict[str, type[Operator]] = {
    "scan": Scan,
    "filter": Filter,
    "project": Project,
    "sort": Sort,
    "window": Window,
    "expand": Expand,
    "python": Python,
    "shuffle": Shuffle,
    "write": Write,
    **dict.fromkeys(("aggregate", "object aggregate", "sort aggregate"), Aggregate),
    **dict.fromkeys(("hash join", "merge join", "nested loop", "cartesian"), Join),
}


def type_of(name: str) -> type[Operator]:
    return _TYPES.get(engines.kind_of(name), Operator)


def column_ids(*expressions: Expression) -> set[int]:
    return {it.id for each in expressions for it in each.walk() if isinstance(it, Column)}
