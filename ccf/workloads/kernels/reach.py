"""Sets of pairs (source, target), with up to 64 sources in one word.

A set is an int64 array of the shape (3, n). Column (target, group, mask) holds the pair
(sources[64 * group + bit], target) for each bit of the mask. A set is *merged* if it is sorted by
group, then by target, and no two columns agree in both.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from ccf.blocks import Block, Nodes, arrays
from ccf.workloads.kernels.adjacency import batches, look_up, spread

Reach: TypeAlias = Block

TARGET, GROUP, MASK = range(3)
WORD_BITS = 64

_BATCH = 2**20  # columns made at once
_DENSE_KEYS_PER_COLUMN = 8  # up to here, a table indexed by key is cheaper than sorting


def start(sources: Nodes) -> Reach:
    """Each source has reached itself."""
    groups, bits = np.divmod(np.arange(len(sources)), WORD_BITS)
    return np.stack([sources, groups, 1 << bits])


def pair_count(reach: Reach) -> int:
    return int(np.bitwise_count(reach[MASK].view(np.uint64)).sum())


def join(parts: Iterable[Reach]) -> Reach:
    return np.concatenate([np.empty((3, 0), np.int64), *parts], axis=1)


def merge(reach: Reach) -> Reach:
    if not reach.size:
        return reach
    keys = _keys(reach)
    key_count = int(keys.max()) + 1
    if key_count > _DENSE_KEYS_PER_COLUMN * len(keys):
        distinct, keys = np.unique(keys, return_inverse=True)
        key_count = len(distinct)
    masks = np.zeros(key_count, np.int64)
    np.bitwise_or.at(masks, keys, reach[MASK])
    column_of = np.empty(key_count, np.int64)
    column_of[keys] = np.arange(len(keys))
    used = np.flatnonzero(masks)
    merged = reach.take(column_of[used], axis=1)
    merged[MASK] = masks[used]
    return merged


def expand(frontier: Reach, sorted_edges: Block) -> Iterator[Reach]:
    """Follow every edge from a merged frontier. No pair is in two of the sets that result."""
    first = np.searchsorted(sorted_edges[0], frontier[TARGET], "left")
    counts = np.searchsorted(sorted_edges[0], frontier[TARGET], "right") - first
    group_starts = np.flatnonzero(arrays.run_starts(frontier[GROUP]))
    borders = np.append(group_starts, len(counts))
    for groups in batches(np.add.reduceat(counts, group_starts), _BATCH):
        part = slice(borders[groups.start], borders[groups.stop])
        owners, places = spread(first[part], counts[part])
        reached = frontier[:, part].take(owners, axis=1)
        reached[TARGET] = sorted_edges[1][places]
        yield merge(reached)


def subtract(reach: Reach, known: Reach) -> Reach:
    """The pairs of one merged set that are not in another."""
    keys, known_keys = np.split(_keys(join([reach, known])), [reach.shape[1]])
    present, places = look_up(known_keys, keys)
    rest = reach.copy()
    rest[MASK, present] &= ~known[MASK, places]
    return arrays.where(rest, rest[MASK] != 0)


def unpack(levels: Block, sources: Nodes) -> Iterator[Block]:
    """Turn columns (target, group, mask, distance) into sorted (source, target, distance)."""
    levels = levels.take(np.argsort(_keys(levels)), axis=1)
    group_starts = np.flatnonzero(arrays.run_starts(levels[GROUP]))
    for targets, groups, masks, distances in np.split(levels, group_starts, axis=1)[1:]:
        bits = np.unpackbits(masks.astype("<i8").view(np.uint8), bitorder="little")
        by_source = bits.reshape(-1, WORD_BITS).T
        for part in batches(np.count_nonzero(by_source, axis=1), _BATCH):
            bit, column = np.nonzero(by_source[part])
            source = sources[groups[0] * WORD_BITS + part.start + bit]
            yield np.stack([source, targets[column], distances[column]])


def _keys(reach: Reach) -> Nodes:
    """One small number for each column, in the order of group and target."""
    targets: Nodes = reach[TARGET]
    if not len(targets):
        return targets
    if int(targets.max()) - int(targets.min()) >= 2**32:
        targets = np.unique(targets, return_inverse=True)[1]
    targets = targets - targets.min()
    keys: Nodes = (reach[GROUP] - reach[GROUP].min()) * (targets.max() + 1) + targets
    return keys
