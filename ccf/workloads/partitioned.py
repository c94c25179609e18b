"""Datasets with one record in each partition, all partitioned by the same hash of a node."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pyspark import RDD
from pyspark.serializers import PairDeserializer

from ccf.blocks import Block, arrays
from ccf.spark.pairs import shuffle_by_first


def beside(left: RDD[Any], right: RDD[Any]) -> RDD[tuple[Any, Any]]:
    """Pair the records of two such datasets, with no shuffle.

    RDD.zip would first send both through Python, to even out batches that here are all of one.
    """
    zipped = left._jrdd.zip(right._jrdd)
    return RDD(
        zipped, left.context, PairDeserializer(left._jrdd_deserializer, right._jrdd_deserializer)
    )


def node_degrees(edges: RDD[Block]) -> RDD[Block]:
    """Columns (node, in-degree, out-degree) for every node, sorted by node."""
    counts = edges.flatMap(_partial_degrees)
    return shuffle_by_first(counts, edges.getNumPartitions()).mapPartitions(_add_up)


def _partial_degrees(edges: Block) -> Iterator[Block]:
    yield np.insert(arrays.tally(edges[0]), 1, 0, axis=0)
    yield np.insert(arrays.tally(edges[1]), 2, 0, axis=0)


def _add_up(partial_degrees: Iterable[Block]) -> Iterator[Block]:
    parts = np.concatenate([np.empty((3, 0), np.int64), *partial_degrees], axis=1)
    parts = parts.take(np.argsort(parts[0]), axis=1)
    starts = np.flatnonzero(arrays.run_starts(parts[0]))
    yield np.vstack([parts[0][starts], np.add.reduceat(parts[1:], starts, axis=1)])
