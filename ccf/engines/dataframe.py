"""CCF on PySpark DataFrames."""

from collections.abc import Callable
from typing import TypeAlias

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from ccf.engines.base import Engine
from ccf.spark.pairs import Pairs, both_ways, larger_first
from ccf.spark.reports import RowCount

Transform: TypeAlias = Callable[[DataFrame], DataFrame]


def it_map(pairs: DataFrame) -> DataFrame:
    return both_ways(pairs).toDF("node", "neighbour")


def it_groupby(pairs: DataFrame) -> DataFrame:
    return pairs.groupBy("node").agg(F.collect_list("neighbour").alias("neighbours"))


def it_reduce(groups: DataFrame) -> DataFrame:
    linked = groups.withColumn("b", F.array_min("neighbours")).where("b < node")
    others = linked.select("node", "b", F.explode("neighbours").alias("other"))
    return others.selectExpr("if(other = b, node, other) AS a", "b", "other != b AS is_new")


def it_reduce_udf(groups: DataFrame) -> DataFrame:
    def reduce(node: int, neighbours: list[int]) -> list[tuple[int, int, bool]]:
        smallest = min(neighbours)
        if smallest > node:
            return []
        others = [(other, smallest, True) for other in neighbours if other != smallest]
        return [(node, smallest, False), *others]

    udf = F.udf(reduce, "array<struct<a: long, b: long, is_new: boolean>>", useArrow=False)
    return groups.select(F.inline(udf("node", "neighbours")))


def ded_map(pairs: DataFrame) -> DataFrame:
    return pairs.select(F.struct("a", "b").alias("pair"))


def ded_groupby(keyed: DataFrame) -> DataFrame:
    return keyed.groupBy("pair").count()


def ded_reduce(groups: DataFrame) -> DataFrame:
    return groups.select("pair.a", "pair.b")


def ded_distinct(pairs: DataFrame) -> DataFrame:
    return pairs.distinct()


class Frames(Engine):
    def transforms(self) -> dict[str, Transform]:
        return {
            "it_map": it_map,
            "it_groupby": it_groupby,
            "it_reduce": it_reduce_udf if self.options.reducer == "udf" else it_reduce,
            "ded_map": ded_map,
            "ded_groupby": ded_groupby,
            "ded_reduce": ded_reduce,
            "ded_distinct": ded_distinct,
        }

    def load(self) -> DataFrame:
        pairs = self.cache.checkpoint(larger_first(self.graph.edges.frame(self.spark)).distinct())
        self.steps.starts_from(pairs)
        return pairs

    def iterate(self, state: DataFrame) -> tuple[DataFrame, int]:
        transforms, new_pairs = self.transforms(), RowCount("is_new")
        reduce = transforms["it_reduce"]
        transforms["it_reduce"] = lambda groups: new_pairs.watch(reduce(groups)).drop("is_new")
        for name in self.step_names():
            state = self.steps.operator(name, transforms[name], state)
        return self.steps.result(state), new_pairs.value()

    def components(self, state: DataFrame) -> Pairs:
        labels = state.union(state.select("b", "b"))
        if self.graph.self_loop_count:
            labels = labels.union(self.graph.edges.frame(self.spark).where("a = b"))
        return Pairs(labels.groupBy("a").agg(F.min("b").alias("b")))
