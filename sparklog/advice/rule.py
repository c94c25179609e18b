"""How a rule is written: a function that yields the cases it sees, however small."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeVar

from sparklog.advice.changes import Change
from sparklog.advice.facts.places import Place
from sparklog.advice.facts.queries import Op, Query, Work
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import Fix
from sparklog.samples.stacks import Line

T = TypeVar("T")
Confidence = Literal["certain", "likely", "depends"]


class HasPlace(Protocol):
    @property
    def place(self) -> Place: ...


@dataclass(eq=False)
class Case:
    at: HasPlace
    seen: str  # the evidence, in sentences
    fix: Fix | None
    change: Sequence[Change] = ()
    # Cases with one topic are one finding. Without a topic, those of one phase are.
    topic: Hashable = None
    title: str | None = None  # if not the rule's
    # What it is if it gains too little time to count. With None, it is then no finding.
    otherwise: Literal["failure", "risk", "cost"] | None = None
    weight: float | None = None  # to choose the case that is shown, if not by its gain
    line: Line | str | None = None  # the one to change, if not that of its operator or its action
    saves: tuple[float, float] = (0, 0)  # for a cost, its parts of the core-hours and GiB-hours


@dataclass(frozen=True, eq=False)
class Rule:
    name: str
    title: str
    manual: str  # its reason, and then its examples
    subjects: Callable[[Run], Iterable[Any]]
    judge: Callable[[Any], Iterable[Case]]
    confidence: Confidence
    explains: Sequence[str]
    yields_to: Sequence[str]
    on_sparks_jobs: bool
    is_last_resort: bool = False
    is_fallback: bool = False

    @property
    def only_names_a_piece(self) -> bool:
        return self.is_last_resort or self.is_fallback


def rule(
    title: str,
    each: Callable[[Run], Iterable[T]],
    confidence: Confidence,
    *,
    explains: Sequence[str] = (),
    yields_to: Sequence[str] = (),
    on_sparks_jobs: bool = False,
    is_last_resort: bool = False,
    is_fallback: bool = False,
) -> Callable[[Callable[[T], Iterable[Case]]], Rule]:
    """Make a rule of a function. Its docstring has a reason, a `Slow:` and a `Better:` example.

    Args:
        each: Gives the subjects of a run. The function is called once for each.
        confidence: That of its findings, unless their fix is a question.
        explains: The rules that would only repeat it about the same stage.
        yields_to: It gives no finding if these rules gain a tenth of the run.
        on_sparks_jobs: It may concern a job that Spark made for itself, such as a listing.
        is_last_resort: It only names a large piece, so any rule that removes that work goes first.
        is_fallback: It gives a finding only if no other finding of the run gains nearly as much.
    """

    def make(judge: Callable[[T], Iterable[Case]]) -> Rule:
        manual = inspect.cleandoc(judge.__doc__ or "")
        return Rule(
            judge.__name__,
            title,
            manual,
            each,
            judge,
            confidence,
            explains,
            yields_to,
            on_sparks_jobs,
            is_last_resort,
            is_fallback,
        )

    return make


def whole_run(run: Run) -> list[Run]:
    return [run]


def stages(run: Run) -> list[Stage]:
    """Those in which a task succeeded."""
    return run.once(_worked_stages)


def _worked_stages(run: Run) -> list[Stage]:
    return [it for it in run.stages.values() if it.tasks and it.task_ms > 0]


def queries(run: Run) -> list[Query]:
    return run.planned_queries


def operators(kind: type[Op]) -> Callable[[Run], Iterable[Work[Op]]]:
    return lambda run: run.work_of(kind)
