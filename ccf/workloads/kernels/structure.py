"""What components say about a graph, in linear time, before the costly work begins."""

from typing import Any, Literal

import numpy as np
from scipy.sparse import csgraph, csr_array

from ccf.blocks import Nodes, arrays
from ccf.workloads.kernels.adjacency import Adjacency


def components(graph: Adjacency, connection: Literal["weak", "strong"]) -> tuple[Nodes, Nodes]:
    """For each node, the number of its component, and that component's size."""
    labels = csgraph.connected_components(_matrix(graph), connection=connection)[1]
    return labels, np.bincount(labels)[labels]


def fewest_pairs(graph: Adjacency, sources: Nodes) -> int:
    """A lower bound on reachable pairs: what reaches a pivot reaches all that the pivot does."""
    forward = _matrix(graph)
    backward = forward.T.tocsr()
    busiest = np.argmax(np.diff(graph.offsets) * np.diff(backward.indptr))
    best_connected = np.argmax(components(graph, "strong")[1])

    def pairs_through(pivot: int) -> int:
        before, after = (
            csgraph.breadth_first_order(matrix, pivot, return_predecessors=False)
            for matrix in (backward, forward)
        )
        starts = np.intersect1d(before, sources)
        return len(starts) * len(after) - len(np.intersect1d(starts, after))

    return max(pairs_through(int(busiest)), pairs_through(int(best_connected)))


def cyclic_core(graph: Adjacency, length: int) -> Adjacency:
    """Keep what can be on a cycle of that length, from 2 up, and number the busiest nodes first.

    A cycle stays inside one strong component, which has at least as many nodes as it does.
    """
    labels, sizes = components(graph, "strong")
    sources, targets = edges = graph.edges()
    inside = (labels[sources] == labels[targets]) & (sizes[sources] >= length)
    edges = arrays.where(edges, inside & (sources != targets))
    degrees = np.bincount(edges.ravel(), minlength=graph.node_count)
    numbers = np.argsort(np.argsort(-degrees, kind="stable")).astype(np.int32)
    return Adjacency.of(numbers[edges], int(np.count_nonzero(degrees)))


def _matrix(graph: Adjacency) -> Any:
    parts = (np.ones(len(graph.targets), np.bool_), graph.targets, graph.offsets)
    return csr_array(parts, shape=(graph.node_count, graph.node_count))
