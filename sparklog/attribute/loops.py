"""Finds loops: sequences of like actions that repeat back to back."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import count, groupby
from operator import eq
from typing import NamedTuple

from sparklog.attribute.actions import Action
from sparklog.attribute.naming import call_site

_FEWEST_ITERATIONS = 3  # twice is as likely to be chance
_LONGEST_BODY = 50
# How much two plans must share. A known line of code is evidence too, so less is enough there.
_LIKENESS_AT_KNOWN_LINE = 0.4
_LIKENESS_ELSEWHERE = 0.75
_REMEMBERED_PLANS = 50

NUMBER = re.compile(r"\d+")
_COMMON_OPERATOR = re.compile(r"Exchange SinglePartition|keys=\[\], functions=\[\w*count\(1\)\]")


class Loop(NamedTuple):
    start: int
    period: int
    iterations: int

    @property
    def stop(self) -> int:
        return self.start + self.period * self.iterations


def find_loops(actions: Sequence[Action], contexts: Sequence[Hashable]) -> list[Loop]:
    """Only actions with equal contexts can be alike."""
    kinds = list(_kinds(actions, contexts))
    # Reading three files looks the same three times, when nothing tells who asked or for what.
    telling = [bool(action.queries or call_site(action)[1]) for action in actions]
    return [loop for loop in repeats(kinds) if any(telling[loop.start : loop.start + loop.period])]


def repeats(kinds: Sequence[int]) -> list[Loop]:
    """Repeats that do not overlap, the longest chosen first, in order."""
    candidates = []
    for period in range(1, min(_LONGEST_BODY, len(kinds) // _FEWEST_ITERATIONS) + 1):
        start = 0
        for same, matches in groupby(map(eq, kinds, kinds[period:])):
            length = len(list(matches))
            if same and length // period + 1 >= _FEWEST_ITERATIONS:
                candidates.append(Loop(start, period, length // period + 1))
            start += length

    taken = bytearray(len(kinds))
    chosen = []
    for loop in sorted(candidates, key=lambda loop: (loop.start - loop.stop, loop.period)):
        start = taken.find(0, loop.start, loop.stop)
        if start < 0:
            continue
        stop = taken.find(1, start, loop.stop)
        free = Loop(start, loop.period, ((loop.stop if stop < 0 else stop) - start) // loop.period)
        if free.iterations >= _FEWEST_ITERATIONS:
            taken[free.start : free.stop] = b"\1" * (free.stop - free.start)
            chosen.append(free)
    return sorted(chosen)


def _kinds(actions: Sequence[Action], contexts: Sequence[Hashable]) -> Iterator[int]:
    """A number for each action, the same for those that look like the same code run again."""
    numbers = count()
    known: dict[Hashable, dict[int, frozenset[str]]] = defaultdict(dict)
    for action, context in zip(actions, contexts, strict=True):
        verb, where = call_site(action)
        stack = action.queries[0].stack if action.queries else action.jobs[-1].stack
        plans = known[context, NUMBER.sub("", verb), where, stack]
        plan = _plan_features(action)
        needed = _LIKENESS_AT_KNOWN_LINE if where else _LIKENESS_ELSEWHERE
        best = max(reversed(plans), key=lambda kind: _likeness(plan, plans[kind]), default=None)
        kind = (
            best if best is not None and _likeness(plan, plans[best]) >= needed else next(numbers)
        )
        # A plan that grows with each iteration is compared with its latest form.
        plans.pop(kind, None)
        plans[kind] = plan
        if len(plans) > _REMEMBERED_PLANS:
            del plans[next(iter(plans))]
        yield kind


def _plan_features(action: Action) -> frozenset[str]:
    return frozenset(
        NUMBER.sub("", f"{operator.description} {operator.location or ''}")
        for query in action.queries
        for operator in query.operators
        if operator.does_work and not _COMMON_OPERATOR.search(operator.description)
    )


def _likeness(one: frozenset[str], other: frozenset[str]) -> float:
    return len(one & other) / len(one | other) if one or other else 1.0
