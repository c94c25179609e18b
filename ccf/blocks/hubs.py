"""Keep the neighbours of a much-linked node from all meeting in one task.

As CCF converges, a component's smallest node becomes the neighbour of all the others. Grouping by
node would then send the whole component to one task. But to reduce a pair (hub, v), a task needs
only the hub's smallest neighbour. So those pairs are spread by v, and every task gets a hint: a
copy of the pair (hub, smallest neighbour).
"""

import numpy as np
from numpy.typing import NDArray

from ccf.blocks import Block, Nodes, arrays

_SAMPLE_SIZE = 4096
_HUB_SHARE = 1 / 64  # of one block's pairs; so a block names at most 64 hubs
_FEWEST_HUB_PAIRS = 64


def find_hubs(block: Block) -> list[int]:
    """The second nodes that hold a large share of a block. Missing one costs only balance."""
    stride = max(1, arrays.pair_count(block) // _SAMPLE_SIZE)
    sample = block[1, ::stride]
    nodes, counts = arrays.tally(sample)
    heavy = counts >= max(len(sample) * _HUB_SHARE, _FEWEST_HUB_PAIRS / stride)
    return [int(node) for node in nodes[heavy]]


def is_hub(nodes: Nodes, hubs: Nodes) -> NDArray[np.bool_]:
    return np.isin(nodes, hubs)


def routing_nodes(block: Block, hubs: Nodes) -> Nodes:
    """The node that decides each pair's partition: the first, but for a hub's larger neighbours."""
    routed: Nodes = np.where(is_hub(block[0], hubs), np.maximum(*block), block[0])
    return routed


def hints(block: Block, hubs: Nodes) -> Block:
    """For each hub with a smaller neighbour in this block, the smallest."""
    downward = arrays.where(block, is_hub(block[0], hubs) & (block[1] < block[0]))
    return arrays.first_of_each_node(arrays.sort(downward))
