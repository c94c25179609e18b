"""Upper bounds on eccentricities, which spare most nodes a search of their own."""

import numpy as np

from ccf.blocks import Nodes, arrays
from ccf.workloads.kernels.adjacency import Adjacency
from ccf.workloads.kernels.structure import components

# A pass carries bounds one edge further. They hold after any number of passes.
_MOST_PASSES = 32


class Bounds:
    """No node is farther from anything that it reaches than its entry in `upper`."""

    def __init__(self, graph: Adjacency) -> None:
        edges = graph.edges()
        sources, targets = edges = arrays.where(edges, edges[0] != edges[1])
        strong = components(graph, "strong")[0]
        self._edges = edges
        self._mutual_edges = arrays.where(edges, strong[sources] == strong[targets])
        self._in_degrees = np.bincount(targets, minlength=graph.node_count)
        has_edges = np.bincount(sources, minlength=graph.node_count) > 0
        self.upper = np.where(has_edges, components(graph, "weak")[1] - 1, 0)

    def open_nodes(self, longest: int) -> Nodes:
        """The nodes from which a longer shortest path might start."""
        return np.flatnonzero(self.upper > longest)

    def choose(self, longest: int, count: int) -> Nodes:
        """Half from the rim, where long paths start; half hubs, whose result bounds many others."""
        nodes = self.open_nodes(longest)
        if len(nodes) <= count:
            return nodes
        nodes = nodes[np.lexsort((self._in_degrees[nodes], -self.upper[nodes]))]
        rim, rest = np.split(nodes, [count // 2])
        hubs = rest[np.argsort(-self._in_degrees[rest], kind="stable")[: count - len(rim)]]
        return np.concatenate([rim, hubs])

    def learn(self, nodes: Nodes, eccentricities: Nodes) -> None:
        upper = self.upper
        upper[nodes] = eccentricities
        for _ in range(_MOST_PASSES):
            before = upper.copy()
            # Every path starts with some edge, so the worst neighbour is a bound.
            worst = np.zeros_like(upper)
            np.maximum.at(worst, self._edges[0], upper[self._edges[1]])
            np.minimum(upper, worst + 1, out=upper)
            # A neighbour in the same strong component reaches the same nodes, so any one will do.
            np.minimum.at(upper, self._mutual_edges[0], upper[self._mutual_edges[1]] + 1)
            if np.array_equal(upper, before):
                return
