"""The input's own ids, for a graph whose ids were text, and lines of text made from blocks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ccf.blocks import Nodes
from ccf.graph.model import Graph


class Names(NamedTuple):
    nodes: Nodes  # in order
    texts: list[str]

    def spelled(self, spell: Callable[[str], str]) -> tuple[Nodes, Any]:
        """A table for `text_of`, with each name as one kind of file needs it."""
        return self.nodes, pa.array(map(spell, self.texts), pa.large_string())


def collect_names(graph: Graph) -> Names | None:
    if graph.names is None:
        return None
    # As bytes, because Spark's strings need not be valid UTF-8.
    table = graph.names.selectExpr("id", "binary(string(name)) AS name").toArrow().sort_by("id")
    texts = [name.decode(errors="backslashreplace") for name in table["name"].to_pylist()]
    return Names(table["id"].to_numpy(), texts)


def id_of(node: int, names: Names | None) -> int | str:
    return int(node) if names is None else names.texts[np.searchsorted(names.nodes, node)]


def text_of(numbers: Nodes, table: tuple[Nodes, Any] | None = None) -> Any:
    """An Arrow array of their names, or with no table, of their digits."""
    if table is None:
        return pa.array(numbers).cast(pa.large_string())
    return table[1].take(np.searchsorted(table[0], numbers))


def fill(template: str, *columns: Any) -> bytes:
    """One copy of the template for each row, with each {} replaced by the next column."""
    first, *rest = (pa.scalar(text, pa.large_string()) for text in template.split("{}"))
    parts = [part for pair in zip(columns, rest, strict=True) for part in pair]
    nothing = pa.scalar("", pa.large_string())
    rows = pc.binary_join_element_wise(first, *parts, nothing)
    whole = pc.binary_join(pa.LargeListArray.from_arrays([0, len(rows)], rows), nothing)
    return bytes(whole[0].as_buffer())
