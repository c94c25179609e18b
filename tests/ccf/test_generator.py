import tracemalloc

import numpy as np
import pytest

from ccf.errors import CcfError, UsageError
from ccf.generator import generate, parse_size


@pytest.mark.parametrize(
    ("size", "expected"), [("100B", 100), ("333", 333), ("1K", 1024), ("1.5m", 1_572_864)]
)
def test_the_file_is_within_one_percent_of_its_size(size, expected, tmp_path):
    graph = generate(size, tmp_path / "g.txt")
    assert graph.path.stat().st_size == graph.size_bytes == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("edges_per_node", [0.5, 3, 11])
def test_edges_are_as_dense_as_asked_with_no_self_loops(edges_per_node, tmp_path):
    graph = generate("900K", tmp_path / "g.txt", edges_per_node)
    edges = np.loadtxt(graph.path, dtype=int)
    assert len(edges) == graph.edges == pytest.approx(edges_per_node * (edges.max() + 1), rel=0.01)
    assert (edges[:, 0] != edges[:, 1]).all()
    assert edges.mean(axis=0) == pytest.approx([graph.nodes / 2] * 2, rel=0.02)


def test_the_seed_alone_decides_the_graph(tmp_path):
    first, again, other = (
        generate("20K", tmp_path / name, seed=seed).path.read_bytes()
        for name, seed in [("a", 1), ("b", 1), ("c", 2)]
    )
    assert first == again != other


def test_the_graph_is_never_held_in_memory(tmp_path):
    generate("1K", tmp_path / "imports.txt")
    tracemalloc.start()
    graph = generate("48M", tmp_path / "g.txt")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < graph.size_bytes / 4


def test_a_file_is_replaced_only_when_asked(tmp_path):
    path = tmp_path / "g.txt"
    path.write_text("precious")
    with pytest.raises(CcfError, match="--force"):
        generate("1K", path)
    assert path.read_text() == "precious"
    generate("1K", path, overwrite=True)
    assert [file.stat().st_size for file in tmp_path.iterdir()] == [1024]


@pytest.mark.parametrize("size", ["", "M", "-1K", "10T", "1B", "ten"])
def test_a_wrong_size_is_refused(size):
    with pytest.raises(UsageError):
        parse_size(size)
