"""CCF's reducer, for all the nodes of a partition at once."""

import numpy as np

from ccf.blocks import Block, arrays


def link_to_smallest(neighbours: Block, hints: Block) -> tuple[Block, int]:
    """Reduce sorted pairs (node, neighbour). Return the pairs that result and how many are new.

    `hints` are sorted pairs (hub, smaller neighbour), for hubs whose pairs are partly elsewhere.
    """
    nodes, others = neighbours
    starts = np.flatnonzero(arrays.run_starts(nodes))
    group_nodes, group_smallest = nodes[starts], others[starts]
    if hints.size and len(starts):
        group_smallest = group_smallest.astype(np.result_type(others, hints))
        places = np.searchsorted(group_nodes, hints[0]).clip(max=len(starts) - 1)
        found = group_nodes[places] == hints[0]
        np.minimum.at(group_smallest, places[found], hints[1][found])
    smallest = np.repeat(group_smallest, np.diff(starts, append=len(nodes)))
    is_other = others != smallest
    emits = smallest < nodes
    # The pair (k, m) stays, and each other pair (k, v) becomes (v, m).
    pairs = np.stack([np.where(is_other, others, nodes), smallest])
    return arrays.where(pairs, emits), int(np.count_nonzero(is_other & emits))
