"""Turn lines of text into edges. Runs inside tasks."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

import numpy as np

from ccf.blocks import Block, arrays

WHITESPACE = " "
DELIMITERS = ("\t", ";", ",", "|", WHITESPACE)  # a comma may be a decimal mark, so after ";"

_INT64 = np.iinfo(np.int64)
_WHOLE_NUMBER = re.compile(r"([+-]?[0-9]{1,100})(?:\.0+)?")  # pandas writes 7 as 7.0 at times
_SCIENTIFIC = re.compile(r"[+-]?[0-9]\.([0-9]{1,30})[eE]\+?([0-9]{1,2})")  # as numpy.savetxt does
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!)")
_QUOTED_OR_BARE = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_NOT_TEXT = re.compile("[\0\udc80-\udcff]")
_BLANK = ' \t\r\ufeff\xa0\x1a,;|"'  # spreadsheets write an empty row as its separators
_NEEDS_TWO = "it needs two nodes. To pass over lines at the top, use --skip-lines"

Edge = TypeVar("Edge")


class BadLineError(Exception):
    """A line that is neither an edge nor a comment."""

    def __init__(self, index: int, line: str, reason: str) -> None:
        super().__init__(index, line, reason)
        self.index, self.line, self.reason = index, line, reason


@dataclass(frozen=True)
class LineForm:
    delimiter: str
    columns: tuple[int, int] = (0, 1)

    def ids(self, line: str) -> tuple[str, str] | None:
        fields = split_fields(line, self.delimiter)
        if len(fields) <= max(self.columns):
            return None
        return fields[self.columns[0]], fields[self.columns[1]]


@dataclass
class LineCounts:
    lines: int = 0
    comments: int = 0


def is_blank(line: str) -> bool:
    return not line.strip(_BLANK)


def is_comment(line: str) -> bool:
    line = line.lstrip(" \t\ufeff")
    return line.startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(line)


def split_fields(line: str, delimiter: str) -> list[str]:
    """Split a line, and take quotes and padding off its fields."""
    line = line.lstrip("\ufeff")  # files joined with cat keep their byte-order marks
    if '"' not in line:
        if delimiter == WHITESPACE:
            return line.split()
        return [field.strip() for field in line.split(delimiter)]
    if delimiter == WHITESPACE:
        return [bare or quoted.replace('""', '"') for quoted, bare in _QUOTED_OR_BARE.findall(line)]
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [field.strip() for field in fields]


def whole_number(field: str) -> int | None:
    field = field.strip("'").replace("\u2212", "-")
    if match := _WHOLE_NUMBER.fullmatch(field):
        return int(match[1])
    # A spreadsheet's 1.23E+11 has lost digits, so it may stand for many ids.
    if (match := _SCIENTIFIC.fullmatch(field)) and int(match[2]) <= min(len(match[1]), 15):
        number = Decimal(field)
        return int(number) if number == int(number) else None
    return None


def integer_edge(line: str, form: LineForm) -> tuple[int, int] | None:
    """A line's two ids, if both are whole numbers."""
    ids = form.ids(line)
    if ids is None:
        return None
    first, second = whole_number(ids[0]), whole_number(ids[1])
    return None if first is None or second is None else (first, second)


def parse_integers(text: bytes, form: LineForm, counts: LineCounts) -> Block:
    """Parse UTF-8 lines, each ending in a line feed, whose ids are whole numbers."""
    block = _parse_regular(text, form.columns)
    if block is None and form.columns == (0, 1):
        block = _parse_leading(text, form.delimiter)
    if block is not None:
        counts.lines += arrays.pair_count(block)
    else:
        edges = _parse_each(text, form, counts, _checked_integer_edge)
        block = np.array(edges, np.int64).reshape(-1, 2).T
    return arrays.narrow(np.ascontiguousarray(block))


def parse_names(text: bytes, form: LineForm, counts: LineCounts) -> list[tuple[str, str]]:
    """Parse UTF-8 lines, each ending in a line feed, whose ids are text."""
    return _parse_each(text, form, counts, _checked_name_edge)


def _parse_regular(text: bytes, wanted: tuple[int, int]) -> Block | None:
    """Parse in C where every line is the same number of integers and single separators."""
    skeleton = text.translate(None, b"0123456789-")
    columns = skeleton.find(b"\n") + 1
    separator = skeleton[:1]
    if columns <= max(wanted) or separator not in b"\t;,| ":
        return None
    lines = len(skeleton) // columns
    if skeleton != (separator * (columns - 1) + b"\n") * lines:
        return None
    if separator not in b"\t ":
        text = text.replace(separator, b" ")
    if b"-" in text and re.search(rb"-(?![0-9])|[0-9]-", text):
        return None
    numbers = np.fromstring(text, np.int64, sep=" ")
    # An empty field makes the count fall short, and a number that overflows is clamped.
    if len(numbers) != lines * columns or numbers.max() == _INT64.max:
        return None
    return None if numbers.min() == _INT64.min else numbers.reshape(lines, -1).T[list(wanted)]


def _parse_leading(text: bytes, delimiter: str) -> Block | None:
    """Parse by one regular expression where every line starts with two integers."""
    if delimiter == WHITESPACE:
        pad, gap = r"[ \t]*", r"[ \t]+"
    else:
        pad, gap = " *", f" *{re.escape(delimiter)} *"
    number = r'(?:"-?[0-9]{1,18}"|-?[0-9]{1,18})'
    pattern = rf"^{pad}({number}{gap}{number})(?:{gap}.*|{pad})$"
    starts = re.findall(pattern.encode(), text, re.MULTILINE)
    if len(starts) != text.count(b"\n"):
        return None
    numbers = b" ".join(starts).translate(bytes.maketrans(delimiter.encode(), b" "), b'"')
    return np.fromstring(numbers, np.int64, sep=" ").reshape(-1, 2).T


def _parse_each(
    text: bytes, form: LineForm, counts: LineCounts, parse: Callable[[str, LineForm], Edge]
) -> list[Edge]:
    edges = []
    for line in text.decode(errors="surrogateescape").split("\n")[:-1]:
        if is_comment(line):
            counts.comments += 1
        elif not is_blank(line):
            try:
                edges.append(parse(line, form))
            except ValueError as error:
                raise BadLineError(counts.lines, line, str(error)) from None
        counts.lines += 1
    return edges


def _checked_integer_edge(line: str, form: LineForm) -> tuple[int, int]:
    edge = integer_edge(line, form)
    if edge is None:  # typed by hand, a file can have tabs on one line and commas on the next
        forms = [LineForm(delimiter, form.columns) for delimiter in DELIMITERS]
        if form.delimiter not in line.strip():
            edge = next(filter(None, (integer_edge(line, other) for other in forms)), None)
        if edge is None and any(all(other.ids(line) or [""]) for other in forms):
            raise ValueError("ids must be whole numbers here. If they can be text, use --ids text")
    if edge is None:
        raise ValueError(_NEEDS_TWO)
    if min(edge) < -(2**63) or max(edge) >= 2**63:
        raise ValueError("an id does not fit in 64 bits. Use --ids text")
    return edge


def _checked_name_edge(line: str, form: LineForm) -> tuple[str, str]:
    edge = form.ids(line)
    if edge is None or not all(edge):
        raise ValueError(_NEEDS_TWO)
    if _NOT_TEXT.search(edge[0] + edge[1]):
        raise ValueError("it is not UTF-8 text. Name the file's encoding with --encoding")
    if line.count('"') % 2:
        raise ValueError("a quote is not closed")
    return edge
