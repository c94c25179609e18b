"""Count the simple cycles of a `cyclic_core`, each from its lowest node: its root.

Paths are arrays with one column for each path and one row for each of its nodes, the root first.
"""

from collections.abc import Iterator

import numpy as np

from ccf.blocks import Block, Nodes, arrays
from ccf.workloads.kernels.adjacency import Adjacency, batches, look_up

_BATCH = 2**20  # nodes of paths that are made at once
_SAMPLE = 2**18  # the same, for an estimate
_FEWEST_SAMPLED_PATHS = 256
_HOPELESS = 1e18


def estimate_paths(graph: Adjacency, length: int) -> int:
    """How many paths the search will try. Follows a sample of them; exact if there are few."""
    random = np.random.default_rng(0)
    sample_size = max(_SAMPLE // length, _FEWEST_SAMPLED_PATHS)
    paths: Block = np.arange(graph.node_count, dtype=np.int32)[np.newaxis]
    total, weight = 0.0, 1.0
    while len(paths) < length - 1 and paths.size and total < _HOPELESS:
        owners, targets = _sample_edges(graph, paths[-1], sample_size, random)
        weight *= int(graph.degrees(paths[-1]).sum()) / len(owners)
        total += weight * len(owners)
        paths = _extended(paths, owners, targets)
    return round(total)


def count_cycles(
    forward: Adjacency, backward: Adjacency, roots: Nodes, length: int
) -> Iterator[tuple[int, int]]:
    """Yield, batch by batch, the cycles found and the paths tried."""
    edge_keys = _keys(*forward.edges())
    owners, middles = backward.follow(roots)
    ways = backward.degrees(middles) * (middles > roots[owners])
    costs = np.bincount(owners, ways, len(roots)).astype(np.int64)
    for part in batches(costs, _BATCH):
        ways_back = _ways_back(backward, roots[part])
        # Depth first, so that memory follows the length and not the number of paths.
        stack = [np.unique(ways_back[0] >> 32).astype(np.int32)[np.newaxis]]
        while stack:
            paths = stack.pop()
            if len(paths) == length - 1:
                yield _closed(paths, ways_back, edge_keys), 0
                continue
            parts = list(batches(forward.degrees(paths[-1]), max(_BATCH // len(paths), 1)))
            if len(parts) == 1:
                owners, targets = forward.follow(paths[-1])
                stack.append(_extended(paths, owners, targets))
                yield 0, len(owners)
            else:
                stack += [paths[:, some] for some in parts]


def _sample_edges(
    graph: Adjacency, nodes: Nodes, size: int, random: np.random.Generator
) -> tuple[Nodes, Nodes]:
    ends = np.cumsum(graph.degrees(nodes))
    if ends[-1] <= size:
        return graph.follow(nodes)
    picks = random.integers(ends[-1], size=size)
    owners = np.searchsorted(ends, picks, "right")
    return owners, graph.targets[graph.offsets[nodes[owners] + 1] - ends[owners] + picks]


def _extended(paths: Block, owners: Nodes, targets: Nodes) -> Block:
    """Add each target to its owner's path, if it is above the root and not yet on the path."""
    above = np.flatnonzero(targets > paths[0][owners])
    longer = np.vstack([paths.take(owners[above], axis=1), targets[above]])
    return arrays.where(longer, np.all(longer[1:-2] != longer[-1], axis=0))


def _ways_back(backward: Adjacency, roots: Nodes) -> Block:
    """Sorted keys (root, v), and for each the number of nodes w > root with v -> w -> root."""
    owners, middles = backward.follow(roots)
    above = middles > roots[owners]
    roots, middles = roots[owners][above], middles[above]
    owners, starts = backward.follow(middles)
    return arrays.tally(_keys(roots[owners], starts)[starts >= roots[owners]])


def _closed(paths: Block, ways_back: Block, edge_keys: Nodes) -> int:
    """Count the cycles that are one node longer than these paths, without making them."""
    present, places = look_up(ways_back[0], _keys(paths[0], paths[-1]))
    cycles = int(ways_back[1][places].sum())
    roots, lasts = paths[0][present], paths[-1][present]
    for middles in paths[1:-1].take(present, axis=1):  # a way back must not cross the path
        returning = look_up(edge_keys, _keys(middles, roots))[0]
        cycles -= len(look_up(edge_keys, _keys(lasts[returning], middles[returning]))[0])
    return cycles


def _keys(first: Nodes, second: Nodes) -> Nodes:
    return first.astype(np.int64) << 32 | second
