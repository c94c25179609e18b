"""The exact diameter: search from some nodes, bound the others by the results, and repeat."""

import itertools
import time
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from pyspark import Broadcast

import sparklog
from ccf.blocks import Nodes
from ccf.workloads import Diameter
from ccf.workloads.job import Job, Solution, counted
from ccf.workloads.kernels.adjacency import Adjacency
from ccf.workloads.kernels.bounds import Bounds
from ccf.workloads.kernels.eccentricity import search
from ccf.workloads.kernels.reach import WORD_BITS
from ccf.workloads.names import id_of

_EDGES_PER_TASK = 2**27  # times the words that it searches from: some seconds of work


def solve(job: Job, options: Diameter) -> Solution:
    with job.phase("index"):
        ids, graph = job.in_memory(options.max_edges)
        bounds = Bounds(graph)
        shared = job.broadcast((tuple(graph), tuple(graph.reversed())))
    most_words = max(_EDGES_PER_TASK // max(job.edge_count, 1), 1)
    longest, searched = (0, 0, 0), 0

    for number in itertools.count(1):
        if not len(bounds.open_nodes(longest[0])):
            break
        started = time.perf_counter()
        with sparklog.iteration(number):
            # Early results prune the most, so the rounds start small and grow.
            count = WORD_BITS * job.graph.partitions * min(4 ** (number - 1), most_words)
            with job.phase("choose"):
                sources = bounds.choose(longest[0], count)
                words = np.split(sources, range(WORD_BITS, len(sources), WORD_BITS))
            found = job.search(partial(_search, shared=shared), words, found_count=_size)
            with job.phase("bound"):
                bounds.learn(sources, np.concatenate([each for each, _ in found]))
            longest = max(longest, *(path for _, path in found))
            searched += len(sources)
            left = len(bounds.open_nodes(longest[0]))
            sparklog.record(longest=longest[0], open_nodes=left)
        seconds = time.perf_counter() - started
        progress = (
            f"Round {number}: searched from {counted(len(sources), 'node')}, {seconds:.1f} s. "
            f"Longest so far: {longest[0]}; {counted(left, 'node')} could start a longer one."
        )
        # The first rounds are mostly Spark's overhead, and say nothing of the pace.
        if number > 2 and (minutes := seconds * left / len(sources) / 60) > 2:
            progress += f" That may take {minutes:,.0f} minutes; --max-id narrows the graph."
        job.say(progress)

    diameter = longest[0]
    source, target = (id_of(ids[end], job.names) if diameter else None for end in longest[1:])
    ends = f", as from {source} to {target}" if diameter else ": no node reaches another"
    return Solution(
        len(ids),
        f"The diameter is {diameter}{ends}.",
        {"diameter": diameter},
        {"source": source, "target": target, "searched": searched},
    )


def _search(words: Iterable[Nodes], shared: Broadcast[Any]) -> Iterator[tuple[Any, ...]]:
    forward, backward = (Adjacency(*parts) for parts in shared.value)
    for sources in words:
        yield tuple(search(forward, backward, sources))


def _size(found: tuple[Any, ...]) -> int:
    return len(found[0])
