"""The number of simple directed cycles of one length."""

import time
from collections.abc import Iterable, Iterator
from functools import partial
from math import ceil
from operator import itemgetter
from typing import Any

import numpy as np
from pyspark import Broadcast

import sparklog
from ccf.blocks import Nodes, arrays
from ccf.workloads import Cycles
from ccf.workloads.job import Job, LimitError, Solution, counted
from ccf.workloads.kernels.adjacency import Adjacency
from ccf.workloads.kernels.cycle_search import count_cycles, estimate_paths
from ccf.workloads.kernels.structure import cyclic_core

_PATHS_PER_TASK = 10**8  # some seconds of work


def solve(job: Job, options: Cycles) -> Solution:
    with job.phase("index"):
        ids, graph = job.in_memory(options.max_edges)
    if options.length == 1:
        cycles = kept = arrays.pair_count(arrays.self_loops(graph.edges()))
    else:
        with job.phase("prune"):
            core = cyclic_core(graph, options.length)
            kept = core.node_count
            job.count_records(len(ids), kept)
        job.say(f"{kept:,} of {counted(len(ids), 'node')} can be on such a cycle.")
        cycles = _count(job, options, core) if kept else 0
    return Solution(
        len(ids),
        f"{counted(cycles, 'cycle')} of length {options.length} among {counted(len(ids), 'node')}.",
        {"cycles": cycles},
        {"length": options.length, "nodes_kept": kept},
    )


def _count(job: Job, options: Cycles, core: Adjacency) -> int:
    with job.phase("estimate"):
        expected = estimate_paths(core, options.length)
        if expected > options.max_paths:
            about = "over" if expected >= 1e18 else "about"
            raise _too_many(options, f"would try {about} {int(float(f'{expected:.2g}')):,} paths")
        shared = job.broadcast((tuple(core), tuple(core.reversed())))
    partitions = job.graph.partitions
    rounds = min(ceil((expected + 1) / _PATHS_PER_TASK / partitions), core.node_count)
    cycles = tried = 0
    for number in range(1, rounds + 1):
        started = time.perf_counter()
        # The busiest nodes come first, so dealing them out evens the work.
        roots = np.arange(number - 1, core.node_count, rounds)
        hands = [roots[task::partitions] for task in range(partitions)]
        search = partial(
            _search, shared=shared, length=options.length, allowed=options.max_paths - tried
        )
        with sparklog.iteration(number):
            found = job.search(search, hands, found_count=itemgetter(0))
            new, paths = map(sum, zip(*found, strict=True))
            sparklog.record(cycles=new, paths=paths)
        cycles, tried = cycles + new, tried + paths
        if tried > options.max_paths:
            raise _too_many(options, f"has tried {tried:,} paths")
        seconds = time.perf_counter() - started
        job.say(f"Round {number} of {rounds}: {counted(new, 'cycle')}, {seconds:.1f} s")
    return cycles


def _search(
    hands: Iterable[Nodes], shared: Broadcast[Any], length: int, allowed: int
) -> Iterator[tuple[int, int]]:
    forward, backward = (Adjacency(*parts) for parts in shared.value)
    for roots in hands:
        cycles = tried = 0
        for new, paths in count_cycles(forward, backward, roots, length):
            cycles, tried = cycles + new, tried + paths
            if tried > allowed:  # the estimate was too low
                break
        yield cycles, tried


def _too_many(options: Cycles, finding: str) -> LimitError:
    return LimitError(
        f"The search for cycles of length {options.length} {finding}: the limit is "
        f"{options.max_paths:,}. Narrow it with a shorter --length or with --max-id, "
        "or allow it with --max-paths."
    )
