from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sparklog.advice.changes import Time
from sparklog.advice.cures import Cure
from sparklog.advice.facts.queries import Query, Work
from sparklog.samples.stacks import Line

ONLY_MOVES = ("shuffle write", "shuffle read", "sort", "project", "conversion")
MANY_COLUMNS = 8


class Shape(NamedTuple):
    at: Work[Any]
    times: list[Time]  # that the cheaper form would shorten
    seen: str
    cure: Cure
    line: Line | str | None = None  # the one to change, if not that of the operator


Finder = Callable[[Query], Iterator[Shape]]


def with_its_shuffle(work: Work[Any], *also: str) -> list[Time]:
    """The work, and the operators just below it that only bring it its rows."""
    found: list[Time] = [work]
    for it in work.and_before():
        if it.operator is not work.operator:
            if it.kind not in (*ONLY_MOVES, *also):
                break
            found.append(it)
    return found
