"""Find the header among a file's first rows, and the titles above its first edge."""

import re

from ccf.errors import CcfError
from ccf.graph.columns import names_columns
from ccf.graph.delimiters import MOST_TITLES
from ccf.graph.fields import MISSING_VALUES, filled_width, is_number, quote, whole_number
from ccf.graph.form import LineForm

_COUNT_LINE = re.compile(r"\b(nodes|edges|vertices|links|arcs|rows|records)\b", re.IGNORECASE)
# What pandas and R call the column of row labels when they write a table, or read it back.
_INDEX_NAME = re.compile(r"|Unnamed: \d+(\.\d+)?|\.\.\.\d+")
_UNIT = re.compile(r"\W*|\(.*\)|\[.*\]")  # in a row below the header, such as -,-,(km)

Rows = list[list[str]]


def is_count_line(line: str) -> bool:
    """Such as "7115 nodes" or "Nodes: 5, Edges: 4"."""
    return _COUNT_LINE.search(line) is not None and re.search(r"\b\d+\b", line) is not None


def is_index_name(name: str) -> bool:
    return _INDEX_NAME.fullmatch(name) is not None


def lacks_row_names(sample: list[str], rows: Rows) -> bool:
    """R's write.table quotes a name for each row, and leaves that column out of the header."""
    return (
        len(rows) > 1
        and len(rows[0]) >= 2
        and all(len(row) == len(rows[0]) + 1 for row in rows[1:])
        and all(line.startswith('"') for line in sample)
    )


def find_header(sample: list[str], rows: Rows, wanted: tuple[str, str] | None) -> int | None:
    """The place of a row that is surely a header. It may have titles above it, but no edges."""
    edge_like = 0
    for place, row in enumerate(rows[:MOST_TITLES]):
        below = [other for other in rows[place + 1 :] if other != row]
        if names_columns(row, wanted) or lacks_row_names(sample[place:], rows[place:]):
            return place
        if _differs_from(row, below) and not is_count_line(sample[place]):
            return place
        if len(row) >= 2 and all(row[:2]) and not is_count_line(sample[place]):
            # A title of several words looks like an edge, so one is let by.
            edge_like += len(row) == len(rows[-1])
            is_prose = " " in sample[place].strip() and whole_number(row[0]) is None
            if edge_like > 1 or not is_prose:
                break
    return None


def _differs_from(row: list[str], below: Rows) -> bool:
    """Whether a row as wide as those below it is unlike them in the way that a header is."""
    if len(row) < 2 or not below or any(len(other) != len(row) for other in below):
        return False
    columns = list(zip(*below, strict=True))
    numeric = [all(is_number(it) or not it for it in column) and any(column) for column in columns]
    if row == [str(place) for place in range(len(row))]:  # pandas numbers columns with no name
        has_no_integers = [all(whole_number(it) is None for it in column) for column in columns]
        return all(has_no_integers[:2]) or any(has_no_integers[2:])
    if len(row) >= 3 and is_index_name(row[0]) and all(columns[0]) and all(row[-2:]):
        return True
    if any(is_number(name) or name in MISSING_VALUES for name in row):
        return False
    has_names = sum(map(bool, row)) >= 2
    is_unlike = any(name and is_numeric for name, is_numeric in zip(row, numeric, strict=True))
    return has_names and is_unlike and set(filter(None, row)).isdisjoint(columns[0] + columns[1])


def count_titles(
    head: list[str], rows: Rows, form: LineForm, name: str, may_hold_header: bool
) -> int:
    """How many lines to pass over, of those down to the first edge of integers."""
    edge_like = []
    for place, (line, row) in enumerate(zip(head[:-1], rows, strict=False)):
        if len(row) != len(rows[len(head) - 1]) or is_count_line(line):
            continue
        # Half an edge, such as "1 x" or "1,", is a mistake to report and not a title.
        if any(whole_number(field) is not None for field in form.ids(line) or ()):
            return place
        if filled_width(row) >= 2 and not all(map(_UNIT.fullmatch, row)):
            edge_like.append(line)
    room = may_hold_header * (1 + (" " in edge_like[0].strip())) if edge_like else 0
    if len(edge_like) > room:
        raise CcfError(
            f"{name} has integers for ids, but {quote(edge_like[0])} above them looks like an edge "
            "too. If ids can be text, use --ids text. To skip lines, use --skip-lines."
        )
    return len(head) - 1
