"""`ccf generate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ccf.terminal import printable


def generate(
    size: Annotated[str, Argument(metavar="SIZE", help="A number and B, K, M or G, such as 10M.")],
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="Default: graph_<SIZE>.txt.")
    ] = None,
    edges_per_node: Annotated[float, Argument(metavar="[EDGES_PER_NODE]")] = 5,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same graph.")] = 0,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a random graph of a given file size."""
    from ccf import generator

    path = file or Path(f"graph_{size}.txt")
    graph = generator.generate(size, path, edges_per_node, seed=seed, overwrite=force)
    counts = f"{graph.nodes:,} nodes, {graph.edges:,} edges, {graph.size_bytes:,} bytes"
    print(printable(f"{path}: {counts}"))
