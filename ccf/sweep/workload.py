"""What a workload provides so that a sweep can run it. Needs no pyspark."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Protocol

from ccf.graph.options import ReadOptions
from ccf.spark.options import Profile

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass(frozen=True)
class Setting:
    """The options that all workloads share."""

    graph: str
    read: ReadOptions
    partitions: int | None
    profile: Profile
    scratch: Path  # an empty local folder for any output; deleted afterwards


@dataclass(frozen=True)
class Outcome:
    answer: Mapping[str, object]  # what all variants must agree on, such as {"pairs": 12}
    labels: Mapping[str, object]  # more for the trial, such as nodes, edges and partitions


class Workload(Protocol):
    """A frozen dataclass whose fields are its own options, and so the keys of a plan.

    A plan's values are checked against the fields' types, then by `__post_init__`, which raises
    UsageError. The fields become labels of the trial.
    """

    # The options that change how the answer is found, but must not change the answer.
    variants: ClassVar[tuple[str, ...]]

    def measure(self, spark: "SparkSession", setting: Setting) -> Outcome:
        """Do the work in marked phases, and release every cache. The caller opens the trial."""
