"""What a look at the start of each file says about a graph, before any task runs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import IO

from ccf.errors import CcfError
from ccf.graph import chunks, lines
from ccf.graph.files import GraphFile, list_local
from ccf.graph.layout import Layout, detect_layout, quote
from ccf.graph.options import ReadOptions

_PACKING_RATIO = 4  # typical of a list of edges
_MOST_LINES_QUOTED = 10


@dataclass(frozen=True)
class Survey:
    parquet: list[GraphFile]
    text: dict[GraphFile, Layout]

    @property
    def text_ids(self) -> bool:
        return any(layout.text_ids for layout in self.text.values())

    @property
    def text_bytes(self) -> int:
        return sum(
            file.size_bytes * (1 if layout.splittable else _PACKING_RATIO)
            for file, layout in self.text.items()
        )

    def notes(self, edge_count: int, comment_count: int) -> list[str]:
        """Everything that was passed over or assumed, once the lines are counted."""
        notes = [
            f"{file.name}, line {index + 1}: passed over {quote(line)}."
            for file, layout in self.text.items()
            for index, line in layout.passed_over
        ]
        if (more := len(notes) - _MOST_LINES_QUOTED) > 0:
            notes[-more:] = [f"Passed over {more:,} more lines above the edges."]
        comment_count += sum(layout.preamble_comments for layout in self.text.values())
        if comment_count:
            notes.append(f"Passed over {comment_count:,} comment line{'s' * (comment_count > 1)}.")
        for file, layout in list(self.text.items())[:1]:
            if layout.width > 2:
                first, second = (place + 1 for place in layout.form.columns)
                notes.append(f"{file.name}: read columns {first} and {second} of {layout.width}.")
            notes += [f"{file.name}: {note}" for note in _doubts(layout, edge_count)]
        return notes


def survey_local(source: str, options: ReadOptions) -> Survey:
    try:
        files = list_local(source)
    except OSError as error:
        raise CcfError(f"Cannot read {source}: {error.strerror}.") from error
    return survey_files(files, lambda file: open(file.location, "rb"), options)


def survey_files(
    files: list[GraphFile], open_file: Callable[[GraphFile], IO[bytes]], options: ReadOptions
) -> Survey:
    parquet, text = [], {}
    for file in files:
        try:
            with open_file(file) as stream:
                if stream.read(4) == b"PAR1":
                    parquet.append(file)
                elif file.size_bytes:
                    text[file] = detect_layout(stream, file.name, options)
        except chunks.READ_ERRORS as error:
            reason = getattr(error, "strerror", None) or error
            raise CcfError(f"Cannot read {file.name}: {reason}.") from error
    if parquet and text:
        raise CcfError(f"{parquet[0].name} is Parquet, but {next(iter(text)).name} is not.")
    with_edges = {file: layout for file, layout in text.items() if layout.first_edge}
    kinds = {layout.text_ids: file for file, layout in with_edges.items()}
    if len(kinds) > 1:
        raise CcfError(
            f"{kinds[False].name} has numbers for ids, but {kinds[True].name} has text. "
            "If both are parts of the graph, use --ids text."
        )
    text_ids = True in kinds
    return Survey(parquet, {file: replace(it, text_ids=text_ids) for file, it in text.items()})


def _doubts(layout: Layout, edge_count: int) -> list[str]:
    if layout.first_edge is None:
        return []
    index, line = layout.first_edge
    first = f"line {index + 1}, {quote(line)}, was read as an edge"
    if layout.text_ids:
        return [] if layout.passed_over else [f"ids are text; {first}. If it is not, use --header."]
    doubts = []
    edge = lines.integer_edge(line, layout.form)
    if edge and 1 < edge[1] == edge_count - 1 <= edge[0] ** 2 and not layout.passed_over:
        doubts.append(f"{first}. If it counts nodes and edges, use --skip-lines {index + 1}.")
    if layout.has_leading_zeros:
        doubts.append("ids were read as numbers, so 007 is 7. To keep the zeros, use --ids text.")
    return doubts
