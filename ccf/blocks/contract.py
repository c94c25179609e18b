"""Connected components of the pairs that one task holds."""

import numpy as np

from ccf.blocks import Block, Nodes

# Up to this many possible ids a pair, a table indexed by id is cheaper than sorting the ids.
_DENSE_IDS_PER_PAIR = 16


def contract(block: Block) -> Block:
    """Replace pairs by the fewest that connect the same nodes: (node, smallest it reaches).

    The result is sorted, and has no pair for a node that is itself the smallest.
    """
    if not block.size:
        return block
    ids, ranks = _rank(block)
    roots = _roots(ranks[0], ranks[1], len(ids))
    moved = np.flatnonzero(roots != np.arange(len(ids)))
    return np.stack([ids.take(moved), ids.take(roots.take(moved))])


def _rank(block: Block) -> tuple[Nodes, Block]:
    """The distinct ids in order, and the block with each id replaced by its place among them."""
    lowest = int(block.min())
    span = int(block.max()) - lowest + 1
    if span > _DENSE_IDS_PER_PAIR * block.shape[1]:
        ids, ranks = np.unique(block, return_inverse=True)
        return ids, ranks.reshape(block.shape)
    offsets = np.subtract(block, lowest, dtype=np.int64)
    present = np.zeros(span, np.bool_)
    present[offsets] = True
    used = np.flatnonzero(present)
    rank_of = np.empty(span, np.int32)
    rank_of[used] = np.arange(len(used), dtype=np.int32)
    return (used + lowest).astype(block.dtype), rank_of.take(offsets)


def _roots(first: Nodes, second: Nodes, nodes: int) -> Nodes:
    """Union-find, a whole array at a time: hook each root under a smaller one, then flatten."""
    parent = np.arange(nodes, dtype=first.dtype)
    while len(first):
        hooked = np.maximum(first, second)
        np.minimum.at(parent, hooked, np.minimum(first, second))
        while not np.array_equal(grandparent := parent.take(parent), parent):
            parent = grandparent
        first, second = parent.take(first), parent.take(second)
        apart = np.flatnonzero(first != second)
        first, second = first.take(apart), second.take(apart)
    return parent
