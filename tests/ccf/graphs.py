"""Graphs to test with, and a short way to run ccf on one."""

import gzip
import random
import re
from itertools import pairwise

from ccf.engines import EngineOptions
from ccf.graph.options import ReadOptions

WORKED_EXAMPLE = [(1, 2), (2, 3), (2, 4), (4, 5), (6, 7), (7, 8)]


def random_edges(nodes, edges, seed):
    draw = random.Random(seed).randrange
    return [(draw(nodes), draw(nodes)) for _ in range(edges)]


def chain(length, seed):
    nodes = list(range(length))
    random.Random(seed).shuffle(nodes)
    return list(pairwise(nodes))


def awkward_edges():
    """Every trap at once, each in a component of its own, since a run costs seconds."""
    return [
        *[(100 + a, 100 + b) for a, b in chain(7, seed=1)],
        *[(1000, leaf) for leaf in range(900, 1100)],  # a star whose centre is not its smallest
        *[(9, 10), (10, 9), (9, 10), (10, 10)],  # repeats; and as text, 10 is less than 9
        (50, 50),
        *[(-3, -20), (-20, 7)],
        *[(2**32 + 9, 2**40), (2**40, 2**63 - 1), (-(2**63), 2**31)],
        *[(5000 + a, 5000 + b) for a, b in random_edges(60, 25, seed=2)],
    ]


def write_edges(path, edges):
    path.write_text("".join(f"{a} {b}\n" for a, b in edges), encoding="utf-8")
    return path


def read_snap(path):
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return [(int(a), int(b)) for a, b in re.findall(rb"^(\d+)[\t,](\d+)", data, re.MULTILINE)]


def read_labels(path, kind=int):
    parts = sorted(path.glob("part-*")) if path.is_dir() else [path]
    rows = [line.split("\t") for part in parts for line in part.read_text("utf-8").splitlines()]
    labels = {kind(node): kind(component) for node, component in rows}
    assert len(labels) == len(rows), "a node has more than one line"
    return labels


def run(spark, graph, output=None, partitions=2, profile="inline", read=None, **engine):
    from ccf.components import Job, run_job

    options = EngineOptions(**engine)
    output = output and str(output)
    job = Job(str(graph), read or ReadOptions(), options, partitions, profile, output)
    return run_job(spark, job)


def cached_rdds(spark):
    return set(spark.sparkContext._jsc.getPersistentRDDs())
