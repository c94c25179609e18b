"""Time the graph workloads beside SciPy and NetworkX, and check that the answers agree.

Usage: python benchmarks/workloads.py GRAPH

GRAPH has two integers on each line. SciPy holds all its distances at once, so it should have
fewer than about 20,000 nodes. Each side reads the file itself; Spark's start is not counted.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

from ccf.spark.options import SessionOptions
from ccf.spark.session import open_session
from ccf.workloads import Cycles, Degrees, Diameter, Gexf, Paths
from ccf.workloads.request import Request
from ccf.workloads.runner import run_workload

CYCLE_LENGTH = 3


def read(path):
    return nx.read_edgelist(path, create_using=nx.DiGraph, nodetype=int)


def scipy_paths(path):
    graph = read(path)
    nodes = np.array(sorted(graph))
    matrix = shortest_path(nx.to_scipy_sparse_array(graph, nodes.tolist()), unweighted=True)
    sources, targets = np.nonzero(np.isfinite(matrix) & (matrix > 0))
    return np.column_stack([nodes[sources], nodes[targets], matrix[sources, targets].astype(int)])


def networkx_cycles(path):
    return sum(len(cycle) == CYCLE_LENGTH for cycle in nx.simple_cycles(read(path), CYCLE_LENGTH))


def networkx_degrees(path):
    graph = read(path)
    return [Counter(dict(degrees).values()) for degrees in (graph.in_degree, graph.out_degree)]


def timed(function, *arguments):
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


def main(path):
    with tempfile.TemporaryDirectory() as scratch:
        options = SessionOptions(event_log_dir=scratch, light_jvm=True)
        outputs = {"paths": f"{scratch}/paths.tsv", "gexf": f"{scratch}/graph.gexf"}
        ours = {}
        with open_session("workloads", options) as session:
            for workload in (Degrees(), Diameter(), Cycles(CYCLE_LENGTH), Paths(), Gexf()):
                request = Request(path, output=outputs.get(workload.name))
                ours[workload.name] = timed(run_workload, session.spark, workload, request)
        written = pd.read_csv(outputs["paths"], sep="\t", header=None).to_numpy()
        exported = nx.read_gexf(outputs["gexf"], node_type=int)

    def solved(name):
        solution = ours[name][0].solution
        return {**solution.answer, **solution.details}

    distances, scipy_seconds = timed(scipy_paths, path)
    cycles, cycle_seconds = timed(networkx_cycles, path)
    degrees, degree_seconds = timed(networkx_degrees, path)
    our_degrees = [solved("degrees")[f"{way}_degrees"] for way in ("in", "out")]
    peers = {
        "paths": (scipy_seconds, np.array_equal(written, distances)),
        "diameter": (scipy_seconds, solved("diameter")["diameter"] == distances[:, 2].max()),
        "cycles": (cycle_seconds, solved("cycles")["cycles"] == cycles),
        "degrees": (degree_seconds, our_degrees == degrees),
        "gexf": (np.nan, set(exported.edges) == set(read(path).edges)),
    }
    print(f"{Path(path).name}: workload, ccf (s), with writing (s), peer (s), ccf / peer, agree")
    for name, (peer_seconds, agree) in peers.items():
        result, with_writing = ours[name]
        times = (result.seconds, with_writing, peer_seconds, result.seconds / peer_seconds)
        print(f"{name:9}", *(f"{it:7.2f}" for it in times), agree, result.solution.answer)
    return 0 if all(agree for _, agree in peers.values()) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
