"""A graph as GEXF, for Gephi, with each node's degrees and weak component."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from pyspark import RDD

from ccf.blocks import Block, arrays
from ccf.engines import EngineOptions
from ccf.engines.base import engine_class
from ccf.graph.output import write_stream
from ccf.spark.pairs import Pairs, shuffle_by_first
from ccf.summary import summarize
from ccf.workloads import Gexf
from ccf.workloads.gexf_format import document
from ccf.workloads.job import Job, Solution, counted
from ccf.workloads.partitioned import beside, node_degrees


def solve(job: Job, options: Gexf) -> Solution:
    job.require_at_most(options.max_edges, "few programs can open a larger GEXF file")
    labels = _weak_components(job)
    with job.phase("count"):
        labels = shuffle_by_first(labels, job.graph.partitions).mapPartitions(_by_node)
        both = beside(node_degrees(job.edges), labels)
        nodes = job.cache.checkpoint(both.map(lambda sides: np.vstack([sides[0], sides[1][1]])))
        summary = summarize(Pairs(nodes.map(lambda table: table[[0, -1]])))
    return Solution(
        summary.nodes,
        f"{counted(summary.nodes, 'node')} and {counted(job.edge_count, 'edge')} "
        f"in {counted(summary.components, 'component')}.",
        {"components": summary.components},
        write=partial(_write, job, nodes),
    )


def _weak_components(job: Job) -> RDD[Block]:
    options = EngineOptions("fast").resolved()
    engine = engine_class(options.engine)(job.spark, job.graph, options, job.request.profile)
    job.cleanup.enter_context(engine.cache)
    with job.phase("load"):
        state = engine.load()
    *_, (state, _) = engine.converge(state)
    return engine.components(state).blocks()


def _by_node(labels: Iterable[Block]) -> Iterator[Block]:
    yield arrays.sort(arrays.join(labels))


def _write(job: Job, nodes: RDD[Block], destination: str) -> list[str]:
    def streamed(blocks: RDD[Block]) -> Iterator[Block]:
        yield from blocks.toLocalIterator()  # a generator, so that it starts only when read

    write_stream(document(streamed(nodes), streamed(job.edges), job.names), destination)
    return [destination]
