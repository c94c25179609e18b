"""The cells of a plan, in an order that favours none of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ccf.spark.options import SessionOptions
from ccf.sweep.plan import Plan
from ccf.sweep.variants import Variant

# Settings that are read when the JVM is launched. The rest need only a new session in it.
_LAUNCH_SETTINGS = ("spark.driver.", "spark.jars", "spark.log.", "spark.pyspark.", "spark.submit.")

Item = TypeVar("Item")


@dataclass(frozen=True)
class Cell:
    workload: str
    graph: str
    variant: Variant
    repeat: int

    @property
    def name(self) -> str:
        """The same for all of its repeats."""
        return f"{self.variant.name} on {self.graph}" if self.variant.name else self.graph

    @property
    def labels(self) -> dict[str, str]:
        """Those that tell its trial from any other cell's."""
        own = {"workload": self.workload, "graph": self.graph, "repeat": str(self.repeat)}
        return own | self.variant.labels


def cells_of(plan: Plan) -> list[Cell]:
    """Each repeat runs everything once, with sessions, graphs and variants moved on by one place.

    The session that ends one repeat begins the next, which saves a start.
    """
    sessions = [
        session
        for jvm in _grouped(plan.variants, lambda variant: launch_settings(variant.session))
        for session in _grouped(jvm, lambda variant: variant.session)
    ]
    return [
        Cell(plan.workload, graph, variant, turn + 1)
        for turn in range(plan.repeats)
        for variants in _rotated(sessions, turn)
        for graph in _rotated(list(plan.graphs), turn)
        for variant in _rotated(variants, turn)
    ]


def launch_settings(session: SessionOptions) -> Mapping[str, str | None]:
    """Sessions that are equal in these can follow each other in one JVM."""
    conf = {key: value for key, value in session.conf.items() if key.startswith(_LAUNCH_SETTINGS)}
    return {"master": session.master, **conf}


def _rotated(items: Sequence[Item], places: int) -> list[Item]:
    cut = -places % len(items)
    return [*items[cut:], *items[:cut]]


def _grouped(items: Iterable[Item], key: Callable[[Item], object]) -> list[list[Item]]:
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(repr(key(item)), []).append(item)
    return list(groups.values())
