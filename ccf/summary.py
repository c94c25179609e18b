"""Count the nodes and components of a result, without bringing it to the driver."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from pyspark import RDD
from pyspark.sql import DataFrame

from ccf.blocks import Block, arrays
from ccf.spark.pairs import Pairs, shuffle_by_first

# Up to this many partial counts, the driver adds them up itself and saves a shuffle.
_MOST_COUNTS_COLLECTED = 2**18


@dataclass(frozen=True)
class Summary:
    sizes: dict[int, int]  # how many components have each size

    @property
    def nodes(self) -> int:
        return sum(size * count for size, count in self.sizes.items())

    @property
    def components(self) -> int:
        return sum(self.sizes.values())

    @property
    def largest(self) -> int:
        return max(self.sizes, default=0)


def summarize(labels: Pairs) -> Summary:
    if isinstance(labels.data, DataFrame):
        sizes = labels.data.groupBy("b").count().toDF("b", "size")
        rows = [tuple(row) for row in sizes.groupBy("size").count().collect()]
    else:
        rows = _sizes_of_blocks(labels.data)
    totals: Counter[int] = Counter()
    for size, count in rows:
        totals[size] += count
    return Summary(dict(sorted(totals.items())))


def _sizes_of_blocks(labels: RDD[Block]) -> list[tuple[int, int]]:
    partitions = labels.getNumPartitions()
    limit = _MOST_COUNTS_COLLECTED // max(partitions, 1)
    counts = labels.mapPartitions(lambda blocks: [arrays.tally(arrays.join(blocks)[1])])
    few = counts.map(lambda block: block if arrays.pair_count(block) <= limit else None).collect()
    collected = [block for block in few if block is not None]
    if len(collected) == len(few):
        return list(_sizes(collected))
    return shuffle_by_first(counts, partitions).mapPartitions(_sizes).collect()


def _sizes(partial_counts: Iterable[Block]) -> Iterator[tuple[int, int]]:
    components, counts = arrays.sort(arrays.join(partial_counts))
    if len(components):
        sizes = np.add.reduceat(counts, np.flatnonzero(arrays.run_starts(components)))
        yield from zip(*arrays.tally(sizes).tolist(), strict=True)
