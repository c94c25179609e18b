"""Run a workload from the graph's file to the written result, on someone else's session."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from importlib import import_module

from pyspark import RDD
from pyspark.sql import SparkSession

import sparklog
from ccf.blocks import Block, arrays
from ccf.components import surviving_lost_blocks
from ccf.graph.model import Graph
from ccf.graph.output import check_folder
from ccf.graph.reader import read_graph
from ccf.spark.cache import Cache
from ccf.spark.pairs import shuffle_by_first
from ccf.spark.reports import Reports
from ccf.spark.steps import phase
from ccf.spark.workers import settle_worker
from ccf.workloads import GraphWorkload
from ccf.workloads.job import Job, Solution, counted
from ccf.workloads.request import Request

Say = Callable[[str], None]

_LONGEST_LABEL = 200


@dataclass(frozen=True)
class Result:
    solution: Solution
    sizes: dict[str, int]  # nodes, edges and partitions
    seconds: float  # reading and computing, but not writing
    written: list[str]
    notes: list[str]


def run_workload(
    spark: SparkSession, workload: GraphWorkload, request: Request, say: Say = lambda _: None
) -> Result:
    """Run it as one trial, reporting progress to `say`."""
    options = asdict(workload) | {"max_id": request.read.max_id}
    given = {key: str(it)[:_LONGEST_LABEL] for key, it in options.items() if it is not None}
    with sparklog.trial(f"{workload.name} on {request.title}", **given) as labels:
        labels |= {"workload": workload.name, "graph": request.title, "profile": request.profile}
        labels["cores"] = spark.sparkContext.defaultParallelism
        result = measure(spark, workload, request, say)
        labels |= {**result.sizes, **result.solution.answer}
    return result


def measure(
    spark: SparkSession, workload: GraphWorkload, request: Request, say: Say = lambda _: None
) -> Result:
    """Run it in marked phases, with no trial of its own. Afterwards all its caches are gone."""
    solve = import_module(f"ccf.workloads.{workload.name}").solve
    if request.output:
        check_folder(spark, request.output)
    started = time.perf_counter()

    def attempt() -> Result:
        with ExitStack() as cleanup:
            job = _load(spark, request, say, cleanup)
            solution: Solution = solve(job, workload)
            seconds = time.perf_counter() - started
            written = []
            if request.output and solution.write:
                with job.phase("write"):
                    written = solution.write(request.output)
        sizes = {
            "nodes": solution.nodes,
            "edges": job.edge_count,
            "partitions": job.graph.partitions,
        }
        return Result(solution, sizes, seconds, written, job.graph.notes)

    return surviving_lost_blocks(attempt, say)


def _load(spark: SparkSession, request: Request, say: Say, cleanup: ExitStack) -> Job:
    with phase("load", request.profile):
        cache = cleanup.enter_context(Cache(spark))
        graph = read_graph(spark, request.graph, request.read, cache, request.partitions)
        edges, count = _distinct_edges(graph, cache)
        if repeats := graph.edge_count - count:
            graph.notes.append(f"Skipped {counted(repeats, 'repeated edge')}.")
        for note in graph.notes:
            say(note)
        say(f"Read {counted(count, 'edge')}; partitions: {graph.partitions}.")
        job = Job(spark, request, graph, edges, count, say, cleanup)
        job.count_records(graph.edge_count, count)
    return job


def _distinct_edges(graph: Graph, cache: Cache) -> tuple[RDD[Block], int]:
    blocks = shuffle_by_first(graph.edges.blocks(), graph.partitions)
    counts: Reports[int] = Reports(blocks.context)

    def keep_one(received: Iterable[Block]) -> Iterator[Block]:
        settle_worker()
        edges = arrays.distinct(arrays.join(received))
        counts.send(arrays.pair_count(edges))
        yield edges

    return cache.checkpoint(blocks.mapPartitions(keep_one)), sum(counts.values())
