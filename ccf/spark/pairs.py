"""Pairs of integers spread over a cluster, in whichever form a workload wants them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from pyspark import RDD
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ccf.blocks import Block, arrays

_PAIRS_PER_ROW = 2**16


@dataclass(frozen=True)
class Pairs:
    data: RDD[Block] | DataFrame  # blocks, or the columns a and b

    @classmethod
    def of_tuples(cls, tuples: RDD[tuple[int, int]]) -> "Pairs":
        return cls(tuples.mapPartitions(_tuples_to_blocks))

    def blocks(self) -> RDD[Block]:
        if isinstance(self.data, RDD):
            return self.data
        packed = self.data.mapInArrow(_pack_batches, "block binary")
        return packed.rdd.map(lambda row: block_from_bytes(row[0]))

    def tuples(self) -> RDD[tuple[int, int]]:
        return self.blocks().flatMap(lambda block: zip(*block.tolist(), strict=True))

    def frame(self, spark: SparkSession) -> DataFrame:
        if isinstance(self.data, DataFrame):
            return self.data
        rows = self.data.flatMap(_block_to_rows)
        lists = spark.createDataFrame(rows, "a array<long>, b array<long>", verifySchema=False)
        return lists.select(F.inline(F.arrays_zip("a", "b")))


def larger_first(pairs: DataFrame) -> DataFrame:
    """Order each pair, and drop self-loops."""
    return pairs.where("a != b").selectExpr("greatest(a, b) AS a", "least(a, b) AS b")


def both_ways(pairs: DataFrame) -> DataFrame:
    return pairs.selectExpr("inline(array(struct(a, b), struct(b AS a, a AS b)))")


def shuffle(
    blocks: RDD[Any], route: Callable[[Any], Iterable[tuple[int, Any]]], partitions: int
) -> RDD[Any]:
    """Send pieces to the partitions that `route` names. Spark moves each as one record."""
    return blocks.flatMap(route).partitionBy(partitions, int).values()


def shuffle_by_first(blocks: RDD[Block], partitions: int) -> RDD[Block]:
    return shuffle(blocks, lambda block: arrays.scatter(block, block[0], partitions), partitions)


def block_to_bytes(block: Block) -> bytes:
    """Each pair as two little-endian 64-bit integers."""
    return block.T.astype("<i8").tobytes()


def block_from_bytes(data: bytes) -> Block:
    return arrays.narrow(np.frombuffer(data, "<i8").reshape(-1, 2).T.copy())


def _pack_batches(batches: Iterable[Any]) -> Iterator[Any]:
    import pyarrow as pa

    blocks = (np.stack([column.to_numpy() for column in batch.columns]) for batch in batches)
    for block in arrays.rebatch(blocks, _PAIRS_PER_ROW):
        yield pa.record_batch([pa.array([block_to_bytes(block)])], ["block"])


def _block_to_rows(block: Block) -> Iterator[list[list[int]]]:
    for start in range(0, arrays.pair_count(block), _PAIRS_PER_ROW):
        yield block[:, start : start + _PAIRS_PER_ROW].tolist()


def _tuples_to_blocks(tuples: Iterable[tuple[int, int]]) -> Iterator[Block]:
    remaining = iter(tuples)
    while batch := list(islice(remaining, _PAIRS_PER_ROW)):
        yield arrays.narrow(np.array(batch, np.int64).T.copy())
