"""CCF on NumPy blocks: Spark moves a few large records, and each step is a few array operations."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np
from pyspark import RDD

from ccf.blocks import Block, Nodes, arrays, hubs
from ccf.blocks.arrays import pair_count
from ccf.blocks.contract import contract
from ccf.blocks.reduce import link_to_smallest
from ccf.engines.base import Engine
from ccf.spark.pairs import Pairs, shuffle, shuffle_by_first
from ccf.spark.reports import Reports
from ccf.spark.workers import settle_worker

Neighbours: TypeAlias = tuple[Block, Block]  # pairs (node, neighbour), and hints about hubs

_LOAD_BATCH = 2**22  # pairs that a task holds at once, however large its split of the input
_NO_PAIRS = arrays.join([])


def it_map(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        yield np.concatenate([block, block[::-1]], axis=1)


def it_groupby(blocks: RDD[Block], hub_nodes: Nodes, partitions: int) -> RDD[Neighbours]:
    def route(block: Block) -> Iterator[tuple[int, Neighbours]]:
        by, hints = block[0], _NO_PAIRS
        if len(hub_nodes):
            by, hints = hubs.routing_nodes(block, hub_nodes), hubs.hints(block, hub_nodes)
        pieces = dict(arrays.scatter(block, by, partitions))
        for target in range(partitions) if hints.size else pieces:
            yield target, (pieces.get(target, _NO_PAIRS), hints)

    def group(received: Iterable[Neighbours]) -> Iterator[Neighbours]:
        if pieces := list(received):
            pairs, hints = map(arrays.join, zip(*pieces, strict=True))
            pieces.clear()
            yield arrays.distinct(pairs), hints

    return shuffle(blocks, route, partitions).mapPartitions(group)


def it_reduce(groups: Iterable[Neighbours], new_pairs: Reports[int]) -> Iterator[Block]:
    for neighbours, hints in groups:  # a partition has one at most
        pairs, new = link_to_smallest(neighbours, hints)
        new_pairs.send(new)
        yield pairs


def ded_map(blocks: Iterable[Block], contracting: bool) -> Iterator[Block]:
    """Drop what this task can see is redundant, before it is shuffled."""
    return map(contract if contracting else arrays.distinct, blocks)


def ded_groupby(blocks: RDD[Block], partitions: int) -> RDD[Block]:
    return shuffle_by_first(blocks, partitions).mapPartitions(_sort_together)


def ded_reduce(
    blocks: Iterable[Block], contracting: bool, found_hubs: Reports[list[int]]
) -> Iterator[Block]:
    for block in blocks:  # a partition has one at most
        pairs = contract(block) if contracting else arrays.drop_repeats(block)
        found_hubs.send(hubs.find_hubs(pairs))
        yield pairs


class Fast(Engine):
    _hubs: Nodes

    def load(self) -> RDD[Block]:
        contracting = bool(self.options.contract)
        found_hubs: Reports[list[int]] = Reports(self.spark.sparkContext)

        def simplify(edges: Iterable[Block]) -> Iterator[Block]:
            settle_worker()
            found = []
            for block in arrays.rebatch(edges, _LOAD_BATCH):
                pairs = contract(block) if contracting else arrays.larger_first(block)
                found += hubs.find_hubs(pairs)
                yield pairs
            found_hubs.send(found)

        pairs = self.graph.edges.blocks().mapPartitions(simplify)
        if not contracting:
            pairs = ded_groupby(pairs, self.partitions).map(arrays.drop_repeats)
        pairs = self.cache.checkpoint(pairs)
        self._remember(found_hubs)
        self.steps.starts_from(pairs, pair_count)
        return pairs

    def iterate(self, state: RDD[Block]) -> tuple[RDD[Block], int]:
        each = partial(self.steps.partitions, records_in=pair_count, records_out=pair_count)
        exchange = partial(self.steps.operator, records_in=pair_count, records_out=pair_count)
        contracting, partitions = bool(self.options.contract), self.partitions
        new_pairs: Reports[int] = Reports(state.context)
        found_hubs: Reports[list[int]] = Reports(state.context)

        data = each("it_map", it_map, state)
        group = partial(it_groupby, hub_nodes=self._hubs, partitions=partitions)
        data = exchange("it_groupby", group, data, records_out=_node_count)
        reduce = partial(it_reduce, new_pairs=new_pairs)
        data = each("it_reduce", reduce, data, records_in=_node_count)
        data = each("ded_map", partial(ded_map, contracting=contracting), data)
        data = exchange("ded_groupby", partial(ded_groupby, partitions=partitions), data)
        keep_one = partial(ded_reduce, contracting=contracting, found_hubs=found_hubs)
        data = self.steps.result(each("ded_reduce", keep_one, data))
        self._remember(found_hubs)
        return data, sum(new_pairs.values())

    def components(self, state: RDD[Block]) -> Pairs:
        labels = state.map(_with_smallest_nodes)
        if self.graph.self_loop_count:
            edges = self.graph.edges.blocks().coalesce(state.context.defaultParallelism)
            labels += edges.mapPartitions(_self_loops)
        return Pairs(ded_groupby(labels, self.partitions).map(arrays.first_of_each_node))

    def _remember(self, found_hubs: Reports[list[int]]) -> None:
        nodes = {node for found in found_hubs.values() for node in found}
        self._hubs = np.array(sorted(nodes) if self.partitions > 1 else [], np.int64)


def _sort_together(blocks: Iterable[Block]) -> Iterator[Block]:
    yield arrays.sort(arrays.join(blocks))


def _node_count(group: Neighbours) -> int:
    return int(np.count_nonzero(arrays.run_starts(group[0][0])))


def _with_smallest_nodes(pairs: Block) -> Block:
    smallest = arrays.tally(pairs[1])[0].astype(pairs.dtype)
    return arrays.join([pairs, np.stack([smallest, smallest])])


def _self_loops(edges: Iterable[Block]) -> Iterator[Block]:
    yield arrays.join(map(arrays.self_loops, edges))
