"""Connected components, from the edges to the result, on a session that someone else owns."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import PurePosixPath
from typing import TypeVar

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

import sparklog
from ccf.engines import EngineOptions
from ccf.engines.base import Engine, engine_class
from ccf.errors import UsageError
from ccf.graph.columns import pick_columns
from ccf.graph.frames import graph_of_frame, with_names
from ccf.graph.model import Graph
from ccf.graph.options import ReadOptions
from ccf.graph.output import check_folder, write_pairs
from ccf.graph.reader import read_graph, with_declared_nodes
from ccf.spark.cache import Cache
from ccf.spark.options import Profile
from ccf.spark.pairs import Pairs
from ccf.spark.steps import phase
from ccf.spark.workers import ship_code
from ccf.summary import Summary, summarize

_ATTEMPTS = 3

Value = TypeVar("Value")


@dataclass(frozen=True)
class Job:
    graph: str
    read: ReadOptions
    engine: EngineOptions
    partitions: int | None = None
    profile: Profile = "inline"
    output: str | None = None


@dataclass(frozen=True)
class Result:
    summary: Summary
    edges: int
    partitions: int
    new_pairs: list[int]
    seconds: float  # reading and computing, but not writing
    notes: list[str]


def run_job(spark: SparkSession, job: Job, say: Callable[[str], None] = lambda _: None) -> Result:
    """Run one job as one trial, reporting progress to `say`."""
    options = job.engine.resolved()
    engine_class(options.engine).prepare(spark)
    name = PurePosixPath(job.graph).name or job.graph
    given = {key: value for key, value in asdict(options).items() if value is not None}
    with sparklog.trial(f"{options.engine} on {name}", graph=name, **given) as labels:
        labels |= {"profile": job.profile, "cores": spark.sparkContext.defaultParallelism}
        result = measure_job(spark, job, say)
        labels |= {
            "nodes": result.summary.nodes,
            "edges": result.edges,
            "components": result.summary.components,
            "largest": result.summary.largest,
            "partitions": result.partitions,
        }
    return result


def measure_job(
    spark: SparkSession, job: Job, say: Callable[[str], None] = lambda _: None
) -> Result:
    """Run one job inside whatever trial the caller has opened."""
    options = job.engine.resolved()
    engine_class(options.engine).prepare(spark)
    if job.output:
        check_folder(spark, job.output)
    started = time.perf_counter()
    return surviving_lost_blocks(lambda: _run(spark, job, options, started, say), say)


def connected_components(
    edges: DataFrame,
    source: str | None = None,
    target: str | None = None,
    *,
    engine: str = "fast",
    partitions: int | None = None,
    max_iterations: int | None = None,
) -> DataFrame:
    """Find the connected components of a DataFrame of undirected edges, on its own session.

    Args:
        source, target: The columns of node ids, both integers or both text. By default, those
            called src and dst, source and target or the like, or else the first two.
        engine: One of those that `ccf engines` lists.
        partitions: By default, it follows the number of edges.
        max_iterations: Raise NotConvergedError if more would be needed.

    Returns:
        The columns `node` and `component`, which is its smallest node. They are already computed,
        and Spark keeps them until the DataFrame is garbage collected.
    """
    options = EngineOptions(engine, max_iterations=max_iterations).resolved()
    if (source is None) != (target is None):
        raise UsageError("Name both columns, source and target, or neither.")
    if partitions is not None and partitions < 1:
        raise UsageError("partitions must be 1 or more.")
    if ".connect." in type(edges).__module__:
        raise UsageError("ccf needs a classic Spark session: Spark Connect has no RDDs.")
    wanted = (source, target) if source and target else None
    places = pick_columns(edges.columns, wanted, "The DataFrame")
    edges = edges.select(*(edges[place] for place in places))
    spark = edges.sparkSession
    ship_code()
    engine_class(engine).prepare(spark)

    def load(cache: Cache) -> Graph:
        return graph_of_frame(edges, "The DataFrame", cache, partitions)

    def compute() -> DataFrame:
        with _solved(spark, load, options, "inline", lambda _: None) as solution:
            solver, labels, _ = solution
            named = with_names(labels.frame(spark), solver.graph)
            return Cache(spark).checkpoint(named.toDF("node", "component"))

    return surviving_lost_blocks(compute, lambda _: None)


def _run(
    spark: SparkSession,
    job: Job,
    options: EngineOptions,
    started: float,
    say: Callable[[str], None],
) -> Result:
    def load(cache: Cache) -> Graph:
        graph = read_graph(spark, job.graph, job.read, cache, job.partitions)
        for note in graph.notes:
            say(note)
        say(f"Read {graph.edge_count:,} edges; partitions: {graph.partitions}.")
        return with_declared_nodes(graph)

    with _solved(spark, load, options, job.profile, say) as (engine, labels, new_pairs):
        graph = engine.graph
        if job.output:
            labels = Pairs(engine.cache.checkpoint(labels.data))
        summary = summarize(labels)
        seconds = time.perf_counter() - started
        if job.output:
            write_pairs(spark, labels, graph, job.output)
        if job.profile != "off":
            sparklog.record(records_out=summary.nodes)
        sparklog.record(**{f"component_size[{size}]": n for size, n in summary.sizes.items()})
    return Result(summary, graph.edge_count, graph.partitions, new_pairs, seconds, graph.notes)


@contextmanager
def _solved(
    spark: SparkSession,
    load: Callable[[Cache], Graph],
    options: EngineOptions,
    profile: Profile,
    say: Callable[[str], None],
) -> Iterator[tuple[Engine, Pairs, list[int]]]:
    """Run an engine to its end. The body is the phase `write`; after it, all caches are gone."""
    with ExitStack() as cleanup:
        with phase("load", profile):
            graph = load(cleanup.enter_context(Cache(spark)))
            cleanup.enter_context(_shuffle_partitions(spark, graph.partitions))
            engine = engine_class(options.engine)(spark, graph, options, profile)
            cleanup.enter_context(engine.cache)
            state = engine.load()
            if profile != "off":
                sparklog.record(records_in=graph.edge_count)

        new_pairs: list[int] = []
        last = time.perf_counter()
        for next_state, new in engine.converge(state):
            state = next_state
            if new is not None:
                new_pairs.append(new)
                before, last = last, time.perf_counter()
                pairs = "new pair" if new == 1 else "new pairs"
                say(f"Iteration {len(new_pairs)}: {new:,} {pairs}, {last - before:.1f} s")
        with phase("write", profile):
            yield engine, engine.components(state), new_pairs


@contextmanager
def _shuffle_partitions(spark: SparkSession, partitions: int) -> Iterator[None]:
    key = "spark.sql.shuffle.partitions"
    before = spark.conf.get(key, None)
    spark.conf.set(key, partitions)
    try:
        yield
    finally:
        if before is None:
            spark.conf.unset(key)
        else:
            spark.conf.set(key, before)


def surviving_lost_blocks(compute: Callable[[], Value], say: Callable[[str], None]) -> Value:
    """Start again from the input if a cluster loses both copies of a checkpointed block."""
    for _ in range(_ATTEMPTS - 1):
        try:
            return compute()
        except (Py4JJavaError, PySparkException) as error:
            if "CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND" not in str(error):
                raise
        say("Cached pairs were lost with their executors. Starting again from the input.")
    return compute()
