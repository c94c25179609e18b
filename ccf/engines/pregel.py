"""Label propagation: each node passes its smallest known label on, until none changes.

It needs as many iterations as a component is wide, where CCF needs about the logarithm of that.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ccf.engines.base import Engine
from ccf.spark.pairs import Pairs, both_ways, larger_first
from ccf.spark.reports import RowCount


def send(labels: DataFrame, links: DataFrame) -> DataFrame:
    """A label that has not changed was sent before."""
    senders = labels.where("changed").select(F.col("node").alias("a"), "label")
    return links.join(senders, "a").select(F.col("b").alias("node"), F.col("label").alias("offer"))


def combine(messages: DataFrame) -> DataFrame:
    return messages.groupBy("node").agg(F.min("offer").alias("offer"))


def update(labels: DataFrame, offers: DataFrame) -> DataFrame:
    # Not a join: Spark multiplies the size estimates of a join's sides, and carries them across
    # checkpoints. Their digits would double in each iteration until planning stalls.
    both = labels.drop("changed").unionByName(offers, allowMissingColumns=True)
    best = both.groupBy("node").agg(F.min("label").alias("held"), F.min("offer").alias("offer"))
    return best.selectExpr("node", "least(held, offer) AS label", "offer < held AS changed")


class Pregel(Engine):
    _links: DataFrame

    def load(self) -> DataFrame:
        edges = self.graph.edges.frame(self.spark)
        self._links = self.cache.checkpoint(both_ways(larger_first(edges).distinct()))
        nodes = edges.select(F.explode(F.array("a", "b")).alias("node")).distinct()
        labels = self.cache.checkpoint(nodes.selectExpr("node", "node AS label", "true AS changed"))
        self.steps.starts_from(labels)
        return labels

    def lasting(self) -> tuple[DataFrame]:
        return (self._links,)

    def iterate(self, state: DataFrame) -> tuple[DataFrame, int]:
        changes = RowCount("changed")
        messages = self.steps.operator("send", send, state, self._links)
        offers = self.steps.operator("combine", combine, messages)
        labels = self.steps.operator("update", lambda *d: changes.watch(update(*d)), state, offers)
        return self.steps.result(labels), changes.value()

    def components(self, state: DataFrame) -> Pairs:
        return Pairs(state.select("node", "label").toDF("a", "b"))
