"""One level of breadth-first search from many sources, in the two variants of `paths`.

Both run the same kernels on the same blocks. They differ only in what they shuffle.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, TypeAlias

from pyspark import RDD

from ccf.blocks import Block, arrays
from ccf.spark.pairs import shuffle, shuffle_by_first
from ccf.spark.reports import Reports
from ccf.workloads.job import Job
from ccf.workloads.kernels import reach
from ccf.workloads.kernels.reach import Reach
from ccf.workloads.partitioned import beside

# The frontier and all known pairs, of the targets that hash to one partition.
State: TypeAlias = tuple[Reach, Reach]


class Search(ABC):
    def __init__(self, job: Job, most_pairs: int) -> None:
        self.job, self.steps = job, job.new_steps()
        self.partitions = job.graph.partitions
        self._most_pairs = most_pairs

    def start(self, sources: RDD[Reach]) -> RDD[State]:
        own = self._gather(sources)
        return self.steps.cache.checkpoint(own.map(lambda pairs: (pairs, pairs)))

    def advance(self, state: RDD[State]) -> tuple[RDD[State], int | None]:
        """The next state, and its new pairs: None if one task alone found too many."""
        context = state.context
        overflows: Reports[bool] = Reports(context)
        counts: Reports[int] = Reports(context)
        each = partial(self.steps.partitions, records_in=_first_size)

        expand = partial(_expand, most_pairs=self._most_pairs, overflows=overflows)
        reached = each("expand", expand, self._with_edges(state), records_out=reach.pair_count)
        subtract = partial(_subtract, counts=counts)
        after = each(
            "subtract", subtract, self._with_known(reached, state), records_out=_first_size
        )
        after = self.steps.result(after)
        new_pairs = None if overflows.values() else self._count_new(after, state, counts)
        self.steps.cache.release(keep=(after,))
        return after, new_pairs

    @abstractmethod
    def _with_edges(self, state: RDD[State]) -> RDD[tuple[Reach, Block]]:
        """Bring each part of the frontier together with the edges that leave it."""

    @abstractmethod
    def _with_known(self, reached: RDD[Reach], state: RDD[State]) -> RDD[tuple[Reach, Reach]]:
        """Bring the pairs just reached together with those known of the same targets."""

    @abstractmethod
    def _count_new(self, after: RDD[State], before: RDD[State], counts: Reports[int]) -> int: ...

    def _gather(self, pairs: RDD[Reach]) -> RDD[Reach]:
        received = shuffle_by_first(pairs, self.partitions)
        return received.mapPartitions(lambda parts: [_merged(parts)])


class Copartitioned(Search):
    """The edges and the known pairs stay where they are. Only what was just reached moves."""

    def _with_edges(self, state: RDD[State]) -> RDD[tuple[Reach, Block]]:
        return beside(state, self.job.edges).map(lambda both: (both[0][0], both[1]))

    def _with_known(self, reached: RDD[Reach], state: RDD[State]) -> RDD[tuple[Reach, Reach]]:
        sizes = {"records_in": reach.pair_count, "records_out": reach.pair_count}
        gathered = self.steps.operator("regroup", self._gather, reached, **sizes)
        return beside(gathered, state).map(lambda both: (both[0], both[1][1]))

    def _count_new(self, after: RDD[State], before: RDD[State], counts: Reports[int]) -> int:
        return sum(counts.values())


class Plain(Search):
    """Every join shuffles both of its sides, and one more join tells whether anything changed."""

    def _with_edges(self, state: RDD[State]) -> RDD[tuple[Reach, Block]]:
        def join(frontier: RDD[Reach], edges: RDD[Block]) -> RDD[tuple[Reach, Block]]:
            sides = _cogroup(frontier, edges, self.partitions)
            return sides.map(lambda it: (_merged(it[0]), arrays.sort(arrays.join(it[1]))))

        joined: RDD[tuple[Reach, Block]] = self.steps.operator(
            "join", join, state.keys(), self.job.edges, records_in=_size, records_out=_first_size
        )
        return joined

    def _with_known(self, reached: RDD[Reach], state: RDD[State]) -> RDD[tuple[Reach, Reach]]:
        sizes = {"records_in": reach.pair_count, "records_out": _first_size}
        joined: RDD[tuple[Reach, Reach]] = self.steps.operator(
            "regroup", self._join_pairs, reached, state.values(), **sizes
        )
        return joined

    def _count_new(self, after: RDD[State], before: RDD[State], counts: Reports[int]) -> int:
        with self.job.phase("converge"):
            both = self._join_pairs(after.values(), before.values())
            return int(both.map(lambda sides: reach.pair_count(reach.subtract(*sides))).sum())

    def _join_pairs(self, left: RDD[Reach], right: RDD[Reach]) -> RDD[tuple[Reach, Reach]]:
        return _cogroup(left, right, self.partitions).map(
            lambda sides: (_merged(sides[0]), _merged(sides[1]))
        )


def _cogroup(left: RDD[Block], right: RDD[Block], partitions: int) -> RDD[list[list[Block]]]:
    """Shuffle both by their first row. Each partition gets one record: the pieces of each side."""

    def route(tagged: tuple[int, Block]) -> Iterator[tuple[int, tuple[int, Block]]]:
        side, block = tagged
        for target, piece in arrays.scatter(block, block[0], partitions):
            yield target, (side, piece)

    def group(received: Iterable[tuple[int, Block]]) -> Iterator[list[list[Block]]]:
        sides: list[list[Block]] = [[], []]
        for side, piece in received:
            sides[side].append(piece)
        yield sides

    tagged = left.map(lambda block: (0, block)) + right.map(lambda block: (1, block))
    return shuffle(tagged, route, partitions).mapPartitions(group)


def _expand(
    joined: Iterable[tuple[Reach, Block]], most_pairs: int, overflows: Reports[bool]
) -> Iterator[Reach]:
    # One level can be far larger than all before it, so do not wait for its end to give up.
    for frontier, edges in joined:
        found = 0
        for reached in reach.expand(frontier, edges):
            found += reach.pair_count(reached)
            if found > most_pairs:
                overflows.send(True)
                break
            yield reached


def _subtract(joined: Iterable[tuple[Reach, Reach]], counts: Reports[int]) -> Iterator[State]:
    for reached, known in joined:
        frontier = reach.subtract(reached, known)
        counts.send(reach.pair_count(frontier))
        yield frontier, _merged([known, frontier])


def _merged(parts: Iterable[Reach]) -> Reach:
    return reach.merge(reach.join(parts))


def _size(block: Block) -> int:
    return arrays.pair_count(block) if len(block) == 2 else reach.pair_count(block)


def _first_size(record: tuple[Reach, Any]) -> int:
    return reach.pair_count(record[0])
