"""Graphs for the workloads' tests, and what SciPy and NetworkX say of them."""

import networkx as nx
import numpy as np
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

from ccf.workloads.kernels.adjacency import Adjacency, number_nodes

small_graphs = st.integers(1, 12).flatmap(
    lambda nodes: st.lists(st.tuples(*[st.integers(0, nodes)] * 2), min_size=1, max_size=50)
)


def random_edges(nodes, edges, seed):
    """With repeats and self-loops."""
    return [
        tuple(edge)
        for edge in np.random.default_rng(seed).integers(nodes, size=(edges, 2)).tolist()
    ]


def adjacency(edges):
    ids, numbered = number_nodes(np.array(sorted(set(edges))).T)
    return ids, Adjacency.of(numbered, len(ids))


def distances(edges):
    """Sorted (source, target, distance) for every reachable pair of distinct nodes."""
    graph = nx.DiGraph(edges)
    nodes = sorted(graph)
    matrix = shortest_path(nx.to_scipy_sparse_array(graph, nodes), unweighted=True)
    found = np.argwhere(np.isfinite(matrix) & (matrix > 0)).tolist()
    return [(nodes[source], nodes[target], int(matrix[source, target])) for source, target in found]


def cycle_count(edges, length):
    return sum(len(cycle) == length for cycle in nx.simple_cycles(nx.DiGraph(edges), length))
