"""What a workload is given, and what it gives back."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pyspark import RDD, Broadcast
from pyspark.sql import SparkSession

import sparklog
from ccf.blocks import Block, Nodes, arrays
from ccf.errors import CcfError
from ccf.graph.model import Graph
from ccf.spark.cache import Cache
from ccf.spark.steps import Sizer, Steps, phase
from ccf.workloads.kernels.adjacency import Adjacency, number_nodes
from ccf.workloads.names import Names, collect_names
from ccf.workloads.request import Request


class LimitError(CcfError):
    """The work or its result would pass a limit that an option sets."""


@dataclass(frozen=True)
class Solution:
    nodes: int
    headline: str
    answer: Mapping[str, object]  # the same however it is computed
    details: Mapping[str, object] = field(default_factory=dict)
    write: Callable[[str], list[str]] | None = None  # to a destination; gives what it wrote


@dataclass
class Job:
    spark: SparkSession
    request: Request
    graph: Graph
    edges: RDD[Block]  # each once; one sorted block in each partition, by a hash of the source
    edge_count: int
    say: Callable[[str], None]
    cleanup: ExitStack  # closed once the result is written

    @cached_property
    def cache(self) -> Cache:
        """For what is needed to the end."""
        return self.cleanup.enter_context(Cache(self.spark))

    @cached_property
    def names(self) -> Names | None:
        return collect_names(self.graph)

    def new_steps(self) -> Steps:
        """Steps with a cache of their own, which a loop can empty."""
        return Steps(self.request.profile, self.cleanup.enter_context(Cache(self.spark)), {})

    def phase(self, name: str) -> AbstractContextManager[None]:
        return phase(name, self.request.profile)

    def count_records(self, records_in: int, records_out: int) -> None:
        if self.request.profile != "off":
            sparklog.record(records_in=records_in, records_out=records_out)

    def broadcast(self, value: Any) -> Broadcast[Any]:
        shared = self.spark.sparkContext.broadcast(value)
        self.cleanup.callback(shared.destroy)
        return shared

    def search(
        self,
        function: Callable[[Iterable[Nodes]], Iterable[Any]],
        starts: list[Nodes],
        found_count: Sizer,
    ) -> list[Any]:
        """Share out groups of nodes to start from, and collect what the tasks find, in order."""
        with self.phase("search"), Cache(self.spark) as cache:
            tasks = min(self.graph.partitions, len(starts))
            shares = self.spark.sparkContext.parallelize(starts, tasks)
            steps = Steps(self.request.profile, cache, {})
            return steps.partitions(
                "search", function, shares, records_in=len, records_out=found_count
            ).collect()

    def require_at_most(self, max_edges: int, reason: str) -> None:
        if self.edge_count > max_edges:
            raise LimitError(
                f"{self.request.title} has {self.edge_count:,} edges and the limit is "
                f"{max_edges:,}, because {reason}. "
                "Narrow it with --max-id, or allow it with --max-edges."
            )

    def in_memory(self, max_edges: int) -> tuple[Nodes, Adjacency]:
        """The whole graph on the driver: its ids in order, and its edges by their places."""
        self.require_at_most(max_edges, "the driver and each task hold the whole graph")
        ids, edges = number_nodes(arrays.join(self.edges.collect()))
        return ids, Adjacency.of(edges, len(ids))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
