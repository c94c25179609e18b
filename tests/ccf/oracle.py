"""Expected answers, from code that shares nothing with ccf."""

from collections import defaultdict

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def components(edges):
    """Each node's component, named by its smallest node, as SciPy finds them."""
    nodes = sorted({node for edge in edges for node in edge})
    if not nodes:
        return {}
    place = {node: index for index, node in enumerate(nodes)}
    ends = np.array([[place[a], place[b]] for a, b in edges]).T
    matrix = coo_array((np.ones(len(edges)), tuple(ends)), shape=(len(nodes),) * 2)
    smallest = {}
    labels = connected_components(matrix, directed=False)[1].tolist()
    return {
        node: smallest.setdefault(label, node) for node, label in zip(nodes, labels, strict=True)
    }


def new_pairs(edges):
    """CCF's count of new pairs in each iteration, by the paper's definition, on sets."""
    pairs, counts = {(max(edge), min(edge)) for edge in edges if edge[0] != edge[1]}, []
    while not counts or counts[-1]:
        neighbours = defaultdict(set)
        for a, b in pairs:
            neighbours[a].add(b)
            neighbours[b].add(a)
        kept, new = [], []
        for node, others in neighbours.items():
            if (smallest := min(others)) < node:
                kept.append((node, smallest))
                new += [(other, smallest) for other in others - {smallest}]
        pairs = {*kept, *new}
        counts.append(len(new))
    return counts
