"""The NumPy kernels against SciPy and NetworkX, with no Spark."""

from math import comb, factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccf.blocks import arrays
from ccf.workloads.kernels import cycle_search, reach
from ccf.workloads.kernels.bounds import Bounds
from ccf.workloads.kernels.eccentricity import search
from ccf.workloads.kernels.structure import cyclic_core, fewest_pairs
from tests.workloads.graphs import adjacency, cycle_count, distances, random_edges, small_graphs


def all_pairs(edges):
    block = arrays.distinct(np.array(edges).T)
    sources = np.unique(block)
    known = frontier = reach.merge(reach.start(sources))
    levels = []
    while frontier.size:
        frontier = reach.subtract(reach.merge(reach.join(reach.expand(frontier, block))), known)
        known = reach.merge(reach.join([known, frontier]))
        levels.append(np.insert(frontier, 3, len(levels) + 1, axis=0))
    blocks = reach.unpack(np.hstack(levels), sources)
    return [tuple(row) for block in blocks for row in block.T.tolist()]


def count_cycles(edges, length):
    """The cycles and the paths tried."""
    core = cyclic_core(adjacency(edges)[1], length)
    found = cycle_search.count_cycles(core, core.reversed(), np.arange(core.node_count), length)
    return np.sum([(0, 0), *found], axis=0).tolist()


def eccentricities(edges):
    farthest = dict.fromkeys(sorted({node for edge in edges for node in edge}), 0)
    for source, _, distance in distances(edges):
        farthest[source] = max(farthest[source], distance)
    return np.array(list(farthest.values()))


@given(small_graphs, st.sampled_from([1, -7, 2**59]))
def test_distances_equal_scipy_whatever_the_ids(edges, scale):
    edges = [((a - 6) * scale, (b - 6) * scale) for a, b in edges]
    assert all_pairs(edges) == distances(edges)


def test_distances_span_words_and_batches(monkeypatch):
    monkeypatch.setattr(reach, "_BATCH", 100)
    edges = random_edges(200, 380, seed=1)
    assert all_pairs(edges) == distances(edges)


@given(small_graphs, st.integers(1, 3))
def test_the_lower_bound_never_passes_the_number_of_pairs(edges, stride):
    ids, graph = adjacency(edges)
    pairs = sum(source in ids[::stride] for source, _, _ in distances(edges))
    assert fewest_pairs(graph, np.arange(len(ids))[::stride]) <= pairs


def test_the_lower_bound_is_close_where_there_is_a_giant_component():
    edges = random_edges(300, 900, seed=2)
    ids, graph = adjacency(edges)
    assert fewest_pairs(graph, np.arange(len(ids))) > 0.99 * len(distances(edges))


@pytest.mark.parametrize("edge_count", [150, 300, 2000])
def test_a_search_gives_each_eccentricity_and_a_longest_path(edge_count):
    edges = random_edges(150, edge_count, seed=3)
    ids, graph = adjacency(edges)
    found = search(graph, graph.reversed(), np.arange(64))
    assert found.eccentricities.tolist() == eccentricities(edges)[:64].tolist()
    distance, source, target = found.longest
    assert distance == found.eccentricities.max()
    assert (ids[source], ids[target], distance) in distances(edges)


@given(small_graphs)
def test_bounds_stay_above_every_eccentricity_and_close_on_the_diameter(edges):
    true, bounds, longest = eccentricities(edges), Bounds(adjacency(edges)[1]), 0
    while len(chosen := bounds.choose(longest, 2)):
        bounds.learn(chosen, true[chosen])
        longest = max(longest, *true[chosen])
        assert (bounds.upper >= true).all()
    assert longest == true.max()


@given(small_graphs, st.integers(2, 7))
def test_cycles_equal_networkx(edges, length):
    assert count_cycles(edges, length)[0] == cycle_count(edges, length)


@pytest.mark.parametrize("length", range(2, 9))
def test_cycles_of_a_complete_graph_in_small_batches(length, monkeypatch):
    monkeypatch.setattr(cycle_search, "_BATCH", 40)
    edges = [(a, b) for a in range(7) for b in range(7)]
    assert count_cycles(edges, length)[0] == comb(7, length) * factorial(length - 1)


def test_a_long_ring_walked_both_ways_has_two_cycles_and_few_paths():
    ring = [(node, (node + 1) % 200) for node in range(200)]
    edges = ring + [edge[::-1] for edge in ring]
    assert count_cycles(edges, 200)[0] == 2
    assert cycle_search.estimate_paths(cyclic_core(adjacency(edges)[1], 200), 200) < 10**5


def test_pruning_drops_tails_bridges_and_components_that_are_too_small():
    triangle, pair = [(0, 1), (1, 2), (2, 0)], [(4, 5), (5, 4)]
    graph = adjacency([*triangle, *pair, (2, 3), (3, 4), (5, 6), (7, 7)])[1]
    assert [cyclic_core(graph, length).node_count for length in (2, 3, 4)] == [5, 3, 0]


def test_the_estimate_is_near_the_paths_that_are_tried():
    edges = random_edges(300, 4000, seed=4)
    tried = count_cycles(edges, 6)[1]
    assert tried > 10**6  # or nothing would be sampled
    estimate = cycle_search.estimate_paths(cyclic_core(adjacency(edges)[1], 6), 6)
    assert estimate == pytest.approx(tried, rel=0.1)
