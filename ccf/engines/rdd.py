"""CCF as the paper gives it: PySpark RDDs, a record at a time."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import chain, repeat
from typing import Any, TypeAlias

from pyspark import RDD

from ccf.engines.base import Engine
from ccf.spark.pairs import Pairs
from ccf.spark.reports import Reports

Pair: TypeAlias = tuple[int, int]
Reducer: TypeAlias = Callable[[int, Collection[int]], list[Pair]]

_BATCH = 1024  # records timed at once: a clock reading costs as much as a record's work


def reduce_sorted(node: int, neighbours: Collection[int]) -> list[Pair]:
    smallest, *others = sorted(neighbours)
    if smallest > node:
        return []
    return [(node, smallest)] + [(other, smallest) for other in others]


def reduce_min(node: int, neighbours: Collection[int]) -> list[Pair]:
    smallest = min(neighbours)
    if smallest > node:
        return []
    return [(node, smallest)] + [(other, smallest) for other in neighbours if other != smallest]


def reduce_zip(node: int, neighbours: Collection[int]) -> list[Pair]:
    smallest = min(neighbours)
    if smallest > node:
        return []
    return list(zip(chain([node], filter(smallest.__ne__, neighbours)), repeat(smallest)))


REDUCERS: dict[str | None, Reducer] = {
    "min": reduce_min,
    "sorted": reduce_sorted,
    "zip": reduce_zip,
}


def it_map(pairs: Iterable[Pair]) -> Iterator[Pair]:
    for first, second in pairs:
        yield first, second
        yield second, first


def it_groupby(pairs: RDD[Pair], partitions: int) -> RDD[Any]:
    return pairs.groupByKey(partitions)


def it_reduce(groups: Iterable[Any], reducer: Reducer, new_pairs: Reports[int]) -> Iterator[Pair]:
    new = 0
    for node, neighbours in groups:
        if pairs := reducer(node, neighbours):
            new += len(pairs) - 1
            yield from pairs
    new_pairs.send(new)


def ded_map(pairs: Iterable[Pair]) -> Iterator[tuple[Pair, None]]:
    for pair in pairs:
        yield pair, None


def ded_groupby(keyed: RDD[tuple[Pair, None]], partitions: int) -> RDD[Any]:
    return keyed.groupByKey(partitions)


def ded_reduce(groups: Iterable[Any]) -> Iterator[Pair]:
    for pair, _ in groups:
        yield pair


class Rdd(Engine):
    def load(self) -> RDD[Pair]:
        edges = self.graph.edges.tuples().filter(lambda edge: edge[0] != edge[1])
        ordered = edges.map(lambda edge: (max(edge), min(edge)))
        pairs = self.cache.checkpoint(ordered.distinct(self.partitions))
        self.steps.starts_from(pairs)
        return pairs

    def iterate(self, state: RDD[Pair]) -> tuple[RDD[Pair], int]:
        each = partial(self.steps.partitions, batch=_BATCH)
        shuffle = partial(self.steps.operator, batch=_BATCH)
        new_pairs: Reports[int] = Reports(state.context)
        reduce = partial(it_reduce, reducer=REDUCERS[self.options.reducer], new_pairs=new_pairs)

        data = each("it_map", it_map, state)
        data = shuffle("it_groupby", partial(it_groupby, partitions=self.partitions), data)
        data = each("it_reduce", reduce, data)
        if self.options.dedup == "distinct":
            data = shuffle("ded_distinct", lambda pairs: pairs.distinct(self.partitions), data)
        else:
            data = each("ded_map", ded_map, data)
            data = shuffle("ded_groupby", partial(ded_groupby, partitions=self.partitions), data)
            data = each("ded_reduce", ded_reduce, data)
        return self.steps.result(data), sum(new_pairs.values())

    def components(self, state: RDD[Pair]) -> Pairs:
        labels = state.flatMap(lambda pair: (pair, (pair[1], pair[1])))
        if self.graph.self_loop_count:
            labels += self.graph.edges.tuples().filter(lambda edge: edge[0] == edge[1])
        return Pairs.of_tuples(labels.reduceByKey(min, self.partitions))
