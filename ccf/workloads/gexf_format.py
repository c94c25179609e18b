"""GEXF 1.2, written a piece at a time."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any
from xml.sax.saxutils import escape

import numpy as np

from ccf.blocks import Block, Nodes
from ccf.errors import CcfError
from ccf.workloads.names import Names, fill, text_of

_ROWS_AT_ONCE = 2**16
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# A parser would turn bare tabs and line ends in an attribute into spaces.
_ENTITIES = {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}

_HEAD = """\
<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">
<meta><creator>ccf</creator></meta>
<graph mode="static" defaultedgetype="directed">
<attributes class="node">
<attribute id="degree" title="degree" type="long"/>
<attribute id="in_degree" title="in_degree" type="long"/>
<attribute id="out_degree" title="out_degree" type="long"/>
<attribute id="component" title="component" type="{id_type}"/>
</attributes>
<nodes>
"""
_NODE = (
    '<node id="{}" label="{}"><attvalues>'
    '<attvalue for="degree" value="{}"/><attvalue for="in_degree" value="{}"/>'
    '<attvalue for="out_degree" value="{}"/><attvalue for="component" value="{}"/>'
    "</attvalues></node>\n"
)
_EDGE = '<edge id="{}" source="{}" target="{}"/>\n'


def document(
    nodes: Iterable[Block], edges: Iterable[Block], names: Names | None
) -> Iterator[bytes]:
    """The file, from columns (node, in-degree, out-degree, component) and (source, target)."""
    table = _xml_names(names) if names else None
    yield _HEAD.format(id_type="string" if names else "long").encode()
    for node, in_degree, out_degree, component in _pieces(nodes):
        name = text_of(node, table)
        degrees = map(text_of, (in_degree + out_degree, in_degree, out_degree))
        yield fill(_NODE, name, name, *degrees, text_of(component, table))
    yield b"</nodes>\n<edges>\n"
    written = 0
    for source, target in _pieces(edges):
        numbers = text_of(np.arange(written, written + len(source)))
        yield fill(_EDGE, numbers, text_of(source, table), text_of(target, table))
        written += len(source)
    yield b"</edges>\n</graph>\n</gexf>\n"


def _pieces(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        for start in range(0, block.shape[1], _ROWS_AT_ONCE):
            yield block[:, start : start + _ROWS_AT_ONCE]


def _xml_names(names: Names) -> tuple[Nodes, Any]:
    for name, count in Counter(map(_legal, names.texts)).most_common(1):
        if count > 1:
            raise CcfError(
                f"XML cannot hold control codes, and with them spelled out, {count} nodes "
                f"would share the id '{name}'. Rename one of them."
            )
    return names.spelled(lambda name: escape(_legal(name), _ENTITIES))


def _legal(name: str) -> str:
    return _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], name)
