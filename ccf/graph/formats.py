"""Formats that announce themselves: those that declare their nodes, and those that are not read."""

import re
from dataclasses import dataclass

from ccf.errors import CcfError
from ccf.graph.fields import WHITESPACE, has_comment_mark, quote
from ccf.graph.form import LineForm

NumberedLine = tuple[int, str]  # counted from 0

_MOST_DECLARED_NODES = 2**31 - 1
_SAVE_AS_EDGES = "Save the graph as a list with one edge a line"
_BY_FIRST_BYTES = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"<?xml": f"XML, such as GraphML or GEXF. {_SAVE_AS_EDGES}",
} | dict.fromkeys((b'{"', b"{\n", b"[{", b"[[", b"[\n"), f"JSON. {_SAVE_AS_EDGES}")
_BY_FIRST_LINE = {
    r"\*(vertices|network|node data|tie data)\b.*": "a Pajek or VNA file",
    r'graph\s*\[.*|graph|creator\s+".*': "a GML file",
    r"(strict\s+)?(di)?graph\b[^,;\t]*\{.*|/\*.*": "a DOT file",
    r"(node|edge)def>.*": "a GDF file",
    r"dl(\s+n\s*=.*)?": "a UCINET DL file",
    r"leda\.graph": "a LEDA file",
    r"\(tlp\b.*": "a Tulip file",
    r"<(graphml|gexf)\b.*": "XML",
    r'"?id"?[,;\t]"?label"?([,;\t](?!.*\b(source|from|src)\b).*)?': "a table of nodes",
}


@dataclass(frozen=True)
class Declared:
    """A size line says that the nodes are 1 to `nodes`, with edges or without."""

    form: LineForm
    size_line: int
    nodes: int
    edges: int


def refuse_binary_formats(head: bytes, name: str) -> None:
    for magic, what in _BY_FIRST_BYTES.items():
        if head.startswith(magic):
            raise CcfError(f"{name} is {what}.")
    if b"\0" in head[:1024]:
        raise CcfError(f"{name} is not a list of edges: it is neither text nor Parquet.")


def refuse_text_formats(lines: list[str], sample: list[NumberedLine], name: str) -> None:
    """`lines` are the file's first, and `sample` those of them that are not comments."""
    first = sample[0][1].strip() if sample else ""
    found = [what for start, what in _BY_FIRST_LINE.items() if re.fullmatch(start, first, re.I)]
    if len(lines) > 2 and lines[1].startswith("# GMT "):
        found.append("an adjacency list from NetworkX")
    # In igraph's LGL, "# ann" is no comment: it names the node whose neighbours follow.
    comments = [line.split() for line in lines if has_comment_mark(line)]
    if len(comments) > 1 and all(len(words) == 2 and words[0] == "#" for words in comments):
        neighbours = {line.split()[0] for _, line in sample}
        is_interleaved = sample and sample[0][0] == 1
        if is_interleaved and any(words[1] in neighbours for words in comments):
            found.append("an LGL file")
    if found:
        raise CcfError(f"{name} is {found[0]}. {_SAVE_AS_EDGES}.")


def find_declared(lines: list[str], sample: list[NumberedLine], name: str) -> Declared | None:
    """The size line of a Matrix Market or DIMACS file."""
    if sample and lines[0].lower().startswith("%%matrixmarket"):
        index, line = sample[0]
        sizes = re.fullmatch(r"\s*([0-9]+)\s+([0-9]+)\s+([0-9]+)\s*", line)
        if not sizes or sizes[1] != sizes[2]:
            raise CcfError(
                f"{name}, line {index + 1}: {quote(line)} is not the size of a square, sparse "
                "matrix, so its rows and columns are not the nodes of one graph. To read its "
                f"entries as edges anyway, use --skip-lines {index + 1}."
            )
        return _checked(Declared(LineForm(WHITESPACE), index, int(sizes[1]), int(sizes[3])), name)

    form = LineForm(WHITESPACE, (1, 2), is_dimacs=True)
    statements = [entry for entry in sample if not form.is_comment(entry[1])]
    if not statements:
        return None
    (index, line), *edges = statements
    if not (sizes := re.fullmatch(r"p\s+[a-z]+\s+([0-9]+)\s+([0-9]+)\s*", line)):
        return None
    if edges and edges[0][1].split()[0] not in ("a", "e"):  # PACE's variant has no letters
        form = LineForm(WHITESPACE, is_dimacs=True)
    return _checked(Declared(form, index, int(sizes[1]), int(sizes[2])), name)


def _checked(declared: Declared, name: str) -> Declared:
    if declared.nodes > _MOST_DECLARED_NODES:
        number = declared.size_line + 1
        raise CcfError(
            f"{name}, line {number}: {declared.nodes:,} nodes are too many to list. To read only "
            f"the nodes that have an edge, use --skip-lines {number}."
        )
    return declared
