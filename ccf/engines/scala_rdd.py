"""CCF on RDDs, with the steps of scala/RddSteps.scala."""

from typing import Any

from pyspark.sql import SparkSession

from ccf.engines.base import Engine
from ccf.spark import scala
from ccf.spark.pairs import Pairs


class ScalaRdd(Engine):
    _edges: Any
    _scala: Any

    @classmethod
    def prepare(cls, spark: SparkSession) -> None:
        scala.attach(spark)

    def load(self) -> Any:
        self._scala = scala.new(self.spark, "ccf.RddSteps")
        self._edges = scala.to_java(self.graph.edges)
        pairs = self.cache.checkpoint(self._scala.load(self._edges, self.partitions))
        self.steps.starts_from(pairs)
        return pairs

    def iterate(self, state: Any) -> tuple[Any, int]:
        new_pairs = self._scala.newPairCounter(state)
        calls = {
            "it_map": (self._scala.itMap,),
            "it_groupby": (self._scala.itGroupBy, self.partitions),
            "it_reduce": (self._scala.itReduce, self.options.reducer, new_pairs),
            "ded_map": (self._scala.dedMap,),
            "ded_groupby": (self._scala.dedGroupBy, self.partitions),
            "ded_reduce": (self._scala.dedReduce,),
            "ded_distinct": (self._scala.dedDistinct, self.partitions),
        }
        for name in self.step_names():
            method, *arguments = calls[name]
            timer = (
                f"{self.steps.phase_of(name)}/{name}" if self.steps.profile == "inline" else None
            )
            state = self.steps.unmarked(name, method, state, timer, *arguments)
        return self.steps.result(state), self._scala.total(new_pairs)

    def components(self, state: Any) -> Pairs:
        edges = self._edges if self.graph.self_loop_count else None
        return scala.from_java(self.spark, self._scala.components(state, edges, self.partitions))
