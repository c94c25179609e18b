"""Say what the reader skipped or assumed, once all lines are counted."""

from collections.abc import Iterator, Mapping

from ccf.graph.fields import DELIMITERS, is_blank, quote
from ccf.graph.files import GraphFile
from ccf.graph.form import LineForm, starts_with_tag
from ccf.graph.layout import Layout
from ccf.graph.lines import Oddity
from ccf.graph.tallies import Tally

_MOST_LINES_QUOTED = 10
_ODDITIES: dict[Oddity, str] = {
    "comment": "skipped {} and any like it as comments. If they are edges, put a header such "
    "as source,target above them, or quotes around their ids.",
    "header": "skipped {} here and further down, as it repeats the header.",
    "respelled": "in {}, ids were read as numbers, so 007 and +7 are 7. To keep them apart, use "
    "--ids text.",
    "wider": "{} has more fields than the first lines. The extra fields were skipped.",
    "padded": "spaces around the ids were dropped, as in {}.",
    "missing": "in {}, what looks like a missing value was read as a node like any other.",
}


def notes_on(layouts: Mapping[GraphFile, Layout], tally: Tally) -> list[str]:
    above = [
        (f"{file.name}, line {index + 1}", line, layout)
        for file, layout in layouts.items()
        for index, line in enumerate(layout.preamble)
        if not is_blank(line)
    ]
    notes = [
        f"{place}: skipped {quote(line)}."
        for place, line, layout in above
        if not layout.form.is_comment(line)
    ]
    comments = tally.comments + len(above) - len(notes)
    if (more := len(notes) - _MOST_LINES_QUOTED) > 0:
        notes[-more:] = [f"Skipped {more:,} more lines above the edges."]
    if comments:
        notes.append(f"Skipped {comments:,} comment line{'s' * (comments > 1)}.")

    odd = {it: (f"{name}, line {at}", line) for it, (name, at, line) in tally.oddities.items()}
    for place, line, layout in reversed(above):
        if _is_doubtful_comment(line, layout):
            odd["comment"] = place, line
    notes += [f"{at}: {_ODDITIES[it].format(quote(line))}" for it, (at, line) in odd.items()]

    # The parts of a folder are mostly alike, so each remark is made of the first that earns it.
    remarks: dict[str, str] = {}
    for file, layout in layouts.items():
        for kind, remark in _remarks(layout, tally.edges if len(layouts) == 1 else None):
            remarks.setdefault(kind, f"{file.name}: {remark}")
    return notes + list(remarks.values())


def _is_doubtful_comment(line: str, layout: Layout) -> bool:
    if not (starts_with_tag(line) and layout.form.is_comment(line)) or layout.form.header:
        return False
    if layout.first_edge is None:
        return any(LineForm(delimiter).fits_names(line) for delimiter in DELIMITERS)
    return layout.text_ids and layout.form.fits_names(line)


def _remarks(layout: Layout, edge_count: int | None) -> Iterator[tuple[str, str]]:
    if declared := layout.declared:
        yield "nodes", f"its size line declares the nodes 1 to {declared.nodes:,}."
        # DIMACS files differ on whether an edge that is listed both ways counts twice.
        if edge_count is not None and declared.edges not in (edge_count, edge_count / 2):
            yield "edges", f"it declares {declared.edges:,} edges, but has {edge_count:,}."
        return
    if layout.width > 2:
        first, second = (place + 1 for place in layout.form.columns)
        yield f"{first},{second}", f"read columns {first} and {second} of {layout.width}."
    if layout.first_edge is None or layout.form.header:
        return
    index, line = layout.first_edge
    first_line = f"line {index + 1}, {quote(line)}, was read as an edge"
    skip = f"--skip-lines {index + 1}"
    if layout.text_ids:
        is_first = all(is_blank(it) or layout.form.is_comment(it) for it in layout.preamble)
        option = "--header" if is_first else f"--skip-lines {index} --header"
        yield "header", f"ids are text; {first_line}. If it is a header, use {option}."
    elif line == ",".join(map(str, range(layout.width))):
        yield "header", f"{first_line}. If pandas wrote it as the columns' names, use --header."
    elif edge_count and _could_be_counts(layout.form.integer_edge(line), edge_count - 1):
        yield "counts", f"{first_line}. If it counts nodes and edges, use {skip}."


def _could_be_counts(pair: tuple[int, int] | None, edges_below: int) -> bool:
    return pair is not None and 1 < pair[1] == edges_below <= pair[0] ** 2
