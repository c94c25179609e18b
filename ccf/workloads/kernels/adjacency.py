"""A directed graph in one process's memory, with its nodes numbered from 0."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ccf.blocks import Block, Nodes, arrays


class Adjacency(NamedTuple):
    """The edges from node v lead to `targets[offsets[v] : offsets[v + 1]]`, in order."""

    offsets: Nodes
    targets: Nodes

    @classmethod
    def of(cls, edges: Block, node_count: int) -> "Adjacency":
        sources, targets = arrays.sort(edges)
        return cls(np.searchsorted(sources, np.arange(node_count + 1)), targets)

    @property
    def node_count(self) -> int:
        return len(self.offsets) - 1

    def degrees(self, nodes: Nodes) -> Nodes:
        return self.offsets[nodes + 1] - self.offsets[nodes]

    def follow(self, nodes: Nodes) -> tuple[Nodes, Nodes]:
        """Every edge from these nodes: its source's place in `nodes`, and its target."""
        owners, places = spread(self.offsets[nodes], self.degrees(nodes))
        return owners, self.targets[places]

    def edges(self) -> Block:
        return np.stack(self.follow(np.arange(self.node_count)))

    def reversed(self) -> "Adjacency":
        return self.of(self.edges()[::-1], self.node_count)


def number_nodes(edges: Block) -> tuple[Nodes, Block]:
    """The ids in order, and the edges with each id replaced by its place among them."""
    ids, places = np.unique(edges, return_inverse=True)
    return ids, arrays.narrow(places.reshape(edges.shape))


def spread(starts: Nodes, counts: Nodes) -> tuple[Nodes, Nodes]:
    """Write out ranges of integers: for each member, the number of its range, and itself."""
    owners = np.repeat(np.arange(len(counts)), counts)
    shifts = starts - (np.cumsum(counts) - counts)
    return owners, shifts[owners] + np.arange(len(owners))


def batches(costs: Nodes, budget: int) -> Iterator[slice]:
    """Cut items into slices that pass the budget by no more than their last item's cost."""
    spent_before = np.cumsum(costs) - costs
    starts = np.flatnonzero(arrays.run_starts(spent_before // budget)).tolist()
    return (slice(start, end) for start, end in pairwise([*starts, len(costs)]))


def look_up(sorted_keys: Nodes, keys: Nodes) -> tuple[Nodes, Nodes]:
    """The places of the keys that are present: in `keys`, and in `sorted_keys`."""
    places = np.searchsorted(sorted_keys, keys)
    if not len(sorted_keys):
        return places[:0], places[:0]
    present = np.flatnonzero(sorted_keys.take(places, mode="clip") == keys)
    return present, places[present]
