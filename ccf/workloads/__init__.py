"""The workloads on directed graphs, and the options of each. Listing them needs no pyspark.

To add one, write a module with `solve(job, options)`, and give it a class and a row here.
"""

import csv
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

from ccf.errors import UsageError
from ccf.workloads.request import Request

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from ccf.sweep.workload import Outcome, Setting

Variant = Literal["plain", "copartitioned"]

MAX_PAIRS = 100_000_000  # about 1.5 GB of text
MAX_PATHS = 2_000_000_000  # a few minutes of one core
MAX_EDGES_IN_MEMORY = 20_000_000
MAX_EDGES_EXPORTED = 5_000_000


@dataclass(frozen=True)
class GraphWorkload:
    name: ClassVar[str]  # of the command, and of the module that solves it
    variants: ClassVar[tuple[str, ...]] = ()
    default_suffix: ClassVar[str | None] = None  # for those whose whole point is a file

    def __post_init__(self) -> None:
        for option, value in vars(self).items():
            if isinstance(value, int) and value < 1:
                raise UsageError(f"--{option.replace('_', '-')} must be 1 or more.")

    def measure(self, spark: "SparkSession", setting: "Setting") -> "Outcome":
        from ccf.sweep.workload import Outcome
        from ccf.workloads.runner import measure

        output = self.default_suffix and str(setting.scratch / f"graph{self.default_suffix}")
        request = Request(setting.graph, setting.read, setting.partitions, setting.profile, output)
        result = measure(spark, self, request)
        return Outcome(result.solution.answer, result.sizes)


@dataclass(frozen=True)
class Paths(GraphWorkload):
    name = "paths"
    variants = ("variant",)

    variant: Variant = "copartitioned"
    sources: str | None = None  # ids with commas between them, quoted as in CSV
    max_distance: int | None = None
    max_pairs: int = MAX_PAIRS

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variant not in ("plain", "copartitioned"):
            raise UsageError(f"--variant is plain or copartitioned, not {self.variant!r}.")
        if self.sources is not None and not self.source_ids():
            raise UsageError("--sources takes node ids with commas between them, such as 3,28.")

    def source_ids(self) -> list[str]:
        rows = csv.reader((self.sources or "").splitlines(), skipinitialspace=True)
        try:
            return [field for row in rows for field in row if field]
        except csv.Error as error:
            raise UsageError(f"--sources: {error}.") from error


@dataclass(frozen=True)
class Diameter(GraphWorkload):
    name = "diameter"

    max_edges: int = MAX_EDGES_IN_MEMORY


@dataclass(frozen=True)
class Cycles(GraphWorkload):
    name = "cycles"

    length: int
    max_paths: int = MAX_PATHS
    max_edges: int = MAX_EDGES_IN_MEMORY


@dataclass(frozen=True)
class Degrees(GraphWorkload):
    name = "degrees"
    default_suffix = "-degrees.tsv"


@dataclass(frozen=True)
class Gexf(GraphWorkload):
    name = "gexf"
    default_suffix = ".gexf"

    max_edges: int = MAX_EDGES_EXPORTED


WORKLOADS: dict[str, type[GraphWorkload]] = {
    kind.name: kind for kind in (Paths, Diameter, Cycles, Degrees, Gexf)
}
