"""Random graphs of a given file size."""

import itertools
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ccf.blocks.text import format_lines
from ccf.errors import CcfError, UsageError
from ccf.safe_write import replacing

_UNITS = {"B": 1, "K": 2**10, "M": 2**20, "G": 2**30}
_SHORTEST_LINE = len("0 1\n")
_EDGES_PER_BATCH = 2**16  # part of what a seed means: another value gives other graphs


@dataclass(frozen=True)
class GeneratedGraph:
    path: Path
    size_bytes: int
    nodes: int  # ids are drawn from range(nodes); a few may go unused
    edges: int


def parse_size(size: str) -> int:
    """Turn "10M" into bytes, in powers of 1,024."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([KMG])(?:I?B)?|B)?", size.strip().upper())
    if not match:
        raise UsageError(f"{size!r} is not a size. Give a number and B, K, M or G, such as 10M.")
    size_bytes = int(float(match[1]) * _UNITS[match[2] or "B"])
    if size_bytes < _SHORTEST_LINE:
        raise UsageError(f"{size} is too small for an edge. The minimum is {_SHORTEST_LINE}B.")
    return size_bytes


def generate(
    size: str, path: Path, edges_per_node: float = 5, *, seed: int = 0, overwrite: bool = False
) -> GeneratedGraph:
    """Write random lines `node1 node2`, with no self-loops, until the file has that size."""
    size_bytes = parse_size(size)
    if not 1e-6 <= edges_per_node <= 1e12:
        raise UsageError(f"Edges per node must be a positive number, not {edges_per_node}.")
    if seed < 0:
        raise UsageError(f"The seed must be 0 or more, not {seed}.")
    if path.exists() and not overwrite:
        raise CcfError(f"{path} exists already. Give another name, or --force to replace it.")
    if path.name == "-" or path.name.isdecimal() or path.suffix == ".gz":
        raise UsageError(f"{path}: give SIZE first, and then a plain text file such as g.txt.")
    nodes = _nodes_that_fill(size_bytes, edges_per_node)
    edges = written = 0
    with replacing(path) as file:
        for text in _cut_to_size(_random_lines(nodes, seed), size_bytes):
            written += file.write(text)
            edges += text.count(b"\n")
    return GeneratedGraph(path, written, nodes, edges)


def _nodes_that_fill(size_bytes: int, edges_per_node: float) -> int:
    def expected_bytes(nodes: int) -> int:
        digits = nodes + sum(max(0, nodes - 10**power) for power in range(1, 19))
        return int(edges_per_node * (2 * digits + 2 * nodes))

    return max(2, bisect_left(range(2**62), size_bytes, key=expected_bytes))


def _random_lines(nodes: int, seed: int) -> Iterator[bytes]:
    random = np.random.default_rng(seed)
    while True:
        first = random.integers(0, nodes, _EDGES_PER_BATCH)
        second = random.integers(0, nodes - 1, _EDGES_PER_BATCH)
        second += second >= first  # uniform over every node but the first
        yield format_lines(np.stack([first, second]), " ")


def _cut_to_size(batches: Iterator[bytes], size_bytes: int) -> Iterator[bytes]:
    last_lines_bytes = 32
    for text in batches:
        if len(text) + last_lines_bytes <= size_bytes:
            size_bytes -= len(text)
            yield text
            continue
        end = text.rfind(b"\n", 0, max(0, size_bytes - last_lines_bytes)) + 1
        yield text[:end]
        yield _best_fit(next(batches).splitlines(keepends=True), size_bytes - end)
        return


def _best_fit(lines: list[bytes], room: int) -> bytes:
    """Pick the lines that fill the room best. In a tiny file, one line is more than 1%."""
    fills = {0: b""}
    for line in itertools.islice(lines, 2000):
        for used, text in list(fills.items()):
            if used + len(line) <= room:
                fills.setdefault(used + len(line), text + line)
    return fills[max(fills)]
