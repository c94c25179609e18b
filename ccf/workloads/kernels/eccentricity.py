"""Breadth-first search from 64 sources at once, one bit for each, storing no distances."""

from typing import NamedTuple

import numpy as np

from ccf.blocks import Nodes, arrays
from ccf.workloads.kernels.adjacency import Adjacency

# Past this share of the edges, gathering over all of them beats scattering over the frontier's.
_GATHER_SHARE = 0.2


class Search(NamedTuple):
    eccentricities: Nodes  # for each source, the distance to the farthest node that it reaches
    longest: tuple[int, int, int]  # the distance, source and target of a longest path found


def search(forward: Adjacency, backward: Adjacency, sources: Nodes) -> Search:
    """Search from up to 64 distinct sources."""
    bits = np.uint64(1) << np.arange(len(sources), dtype=np.uint64)
    seen = np.zeros(forward.node_count, np.uint64)
    arriving = np.zeros_like(seen)  # all zero between levels
    entered = np.flatnonzero(np.diff(backward.offsets))
    eccentricities = np.zeros(len(sources), np.int64)
    nodes, masks, distance = sources, bits, 0
    while True:
        seen[nodes] |= masks
        if forward.degrees(nodes).sum() > _GATHER_SHARE * len(forward.targets):
            arriving[nodes] = masks
            reached = entered
            new = np.bitwise_or.reduceat(arriving.take(backward.targets), backward.offsets[entered])
            arriving[nodes] = 0
        else:
            owners, targets = forward.follow(nodes)
            np.bitwise_or.at(arriving, targets, masks[owners])
            targets.sort()
            reached = targets[arrays.run_starts(targets)]
            new = arriving[reached]
            arriving[reached] = 0
        new &= ~seen[reached]
        fresh = np.flatnonzero(new)
        if not len(fresh):
            source = sources[np.flatnonzero(bits & masks[0])[0]]
            return Search(eccentricities, (distance, int(source), int(nodes[0])))
        nodes, masks, distance = reached[fresh], new[fresh], distance + 1
        eccentricities[(bits & np.bitwise_or.reduce(masks)) != 0] = distance
