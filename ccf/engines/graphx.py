"""Spark's own connectedComponents, as the baseline. Its loop is inside GraphX."""

from collections.abc import Iterator
from typing import Any

from pyspark.sql import SparkSession

from ccf.engines.base import Engine
from ccf.spark import scala
from ccf.spark.pairs import Pairs
from ccf.spark.steps import phase


class GraphX(Engine):
    @classmethod
    def prepare(cls, spark: SparkSession) -> None:
        scala.attach(spark)

    def load(self) -> Any:
        return scala.to_java(self.graph.edges)

    def iterate(self, state: Any) -> tuple[Any, int]:
        """Run to the end, or to the limit. The count is of the edges whose ends still differ."""
        run = scala.new(self.spark, "ccf.GraphXRun")
        try:
            labels = run.components(state, self.partitions, self.options.max_iterations or 0)
            return self.cache.checkpoint(labels), run.unsettledEdges()
        finally:
            run.release()

    def converge(self, state: Any) -> Iterator[tuple[Any, None]]:
        with phase("graphx", self.steps.profile):
            labels, unsettled_edges = self.iterate(state)
        if unsettled_edges:
            raise self.not_converged()
        yield labels, None

    def components(self, state: Any) -> Pairs:
        return scala.from_java(self.spark, state)
