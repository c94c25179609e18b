"""Tell from a text file's first lines how it is laid out, and where its edges start."""

import codecs
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from ccf.errors import CcfError
from ccf.graph import chunks, lines
from ccf.graph.columns import pick_columns, usual_columns
from ccf.graph.lines import LineForm
from ccf.graph.options import ReadOptions

_SAMPLE_LINES = 200
_MOST_TITLES = 10
_HEAD_BYTES = 2**16
_COUNT_LINE = re.compile(r"\b(nodes|edges|vertices|links|arcs|rows|records)\b", re.IGNORECASE)
_FORMATTED_NUMBER = re.compile(
    r"[+-]?([0-9]{1,3}([,.'\s][0-9]{3}){1,2}|[0-9]+[.,][0-9]+|[0-9](\.[0-9]+)?[eE]\+[0-9]+)"
)
_LEADING_ZERO = re.compile(r"0[0-9]+")
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"<?xml": "XML, not a list of edges",
} | dict.fromkeys((b'{"', b"{\n", b"[{", b"[[", b"[\n"), "JSON, not a list of edges")

NumberedLine = tuple[int, str]  # counted from 0


@dataclass(frozen=True)
class Layout:
    encoding: str
    splittable: bool  # whether a task can start in the middle of the file
    form: LineForm
    text_ids: bool
    has_leading_zeros: bool
    width: int  # the most columns in a line
    preamble_lines: int  # all lines above the first edge
    preamble_bytes: int  # at most
    preamble_comments: int
    passed_over: tuple[NumberedLine, ...]  # the preamble's titles, counts and header
    first_edge: NumberedLine | None


def quote(line: str) -> str:
    """A line of input, made short and safe to print."""
    return repr(line if len(line) <= 100 else line[:100] + "...")


def detect_layout(file: IO[bytes], name: str, options: ReadOptions) -> Layout:
    head = chunks.decompressed(file).read(_HEAD_BYTES)
    stream = chunks.decompressed(file)
    encoding = chunks.detect_encoding(head)
    if options.encoding and encoding == "utf-8":
        encoding = codecs.lookup(options.encoding).name
    if encoding == "utf-8":
        _refuse_other_formats(head, name)

    seen: list[str] = []
    sample = list(itertools.islice(_content(stream, encoding, seen, options), _SAMPLE_LINES))
    if sample and seen[0].startswith("%%MatrixMarket"):
        del sample[0]  # rows, columns and entries
    if sample and re.fullmatch(r'"?sep=."?', sample[0][1]):
        del sample[0]  # Excel's note of the delimiter
    form, text_ids, start = _find_edges([line for _, line in sample], name, options)
    edges = [line for _, line in sample[start:]]
    ids = [field for line in edges for field in form.ids(line) or ()]

    first_edge = sample[start] if start < len(sample) else None
    preamble = seen[: first_edge[0]] if first_edge else seen
    return Layout(
        encoding=encoding,
        splittable=stream is file and encoding == "utf-8" and b"\n" in head,
        form=form,
        width=max((len(lines.split_fields(line, form.delimiter)) for line in edges), default=2),
        has_leading_zeros=any(map(_LEADING_ZERO.fullmatch, ids)),
        text_ids=text_ids,
        preamble_lines=len(preamble),
        preamble_bytes=sum(len(line.encode(errors="replace")) + 5 for line in preamble),
        preamble_comments=sum(map(lines.is_comment, preamble)),
        passed_over=tuple(entry for entry in enumerate(preamble) if _has_content(entry[1])),
        first_edge=first_edge,
    )


def _refuse_other_formats(head: bytes, name: str) -> None:
    for magic, what in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise CcfError(f"{name} is {what}.")
    if b"\0" in head[:1024]:
        raise CcfError(f"{name} is neither text nor Parquet, so not a list of edges.")


def _has_content(line: str) -> bool:
    return not lines.is_blank(line) and not lines.is_comment(line)


def _content(
    stream: IO[bytes], encoding: str, seen: list[str], options: ReadOptions
) -> Iterator[NumberedLine]:
    """Yield the lines that could be edges, and add every line read to `seen`."""
    for chunk in chunks.read_stream(stream, encoding, _HEAD_BYTES):
        for line in chunk.decode(errors="surrogateescape").split("\n")[:-1]:
            seen.append(line.lstrip("\ufeff"))
            if len(seen) > options.skip_lines and _has_content(line):
                yield len(seen) - 1, seen[-1]


def _find_edges(sample: list[str], name: str, options: ReadOptions) -> tuple[LineForm, bool, int]:
    """The form of a line, whether ids are text, and the place in the sample of the first edge."""
    delimiter = max(lines.DELIMITERS, key=lambda delimiter: _score(sample, delimiter))
    rows = [lines.split_fields(line, delimiter) for line in sample]
    header = 0 if options.header else None
    if options.header is None:
        header = _find_header(rows, options.columns)
    start = 0 if header is None else header + 1
    if start >= len(rows):
        return LineForm(delimiter), False, start
    form = LineForm(delimiter)
    if header is not None and (options.columns or len(rows[header]) >= 2):
        form = LineForm(delimiter, pick_columns(rows[header], options.columns, name))
    elif options.columns:
        numbers = [str(place + 1) for place in range(max(map(len, rows)))]
        form = LineForm(delimiter, pick_columns(numbers, options.columns, name))

    body = sample[start:]
    numeric = [_is_numeric(line, form.columns) for line in body]
    named = sum(
        not is_numeric and all(form.ids(line) or [""]) and not _COUNT_LINE.search(line)
        for line, is_numeric in zip(body, numeric, strict=True)
    )
    text_ids = options.ids == "text" or (options.ids == "auto" and named > sum(numeric))
    if text_ids and options.ids == "auto":
        _refuse_formatted_numbers(body, form, name)
    if options.header is not False and not text_ids and any(numeric):
        start += _count_titles(body[: numeric.index(True) + 1], form)
    elif options.header is not False and text_ids:
        has_ids = [bool((form.ids(line) or ("", ""))[1]) for line in body[:_MOST_TITLES]]
        start += has_ids.index(True) if any(has_ids) else 0
    return form, text_ids, start


def _refuse_formatted_numbers(body: list[str], form: LineForm, name: str) -> None:
    """Read as text, 1,234 would be smaller than 2."""
    ids = [field for line in body[1:] or body for field in form.ids(line) or ()]
    formatted = [field for field in ids if lines.whole_number(field) is None]
    if formatted and all(map(_FORMATTED_NUMBER.fullmatch, formatted)):
        raise CcfError(
            f"{name} has ids such as {quote(formatted[0])}, which are numbers but not plain "
            "integers. Write them as integers, or use --ids text to compare them as text."
        )


def _is_numeric(line: str, columns: tuple[int, int]) -> bool:
    return any(lines.integer_edge(line, LineForm(d, columns)) for d in lines.DELIMITERS)


def _score(sample: list[str], delimiter: str) -> tuple[bool, bool, int, bool]:
    """Best is a delimiter that gives numbers in rows of one width; the least is to split lines."""
    form = LineForm(delimiter)
    numeric = [lines.integer_edge(line, form) is not None for line in sample]
    splits_most = 2 * sum(form.ids(line) is not None for line in sample) > len(sample)
    if not any(numeric) or 2 * sum(numeric) < len(sample):
        return False, False, 0, splits_most
    widths = {len(lines.split_fields(line, delimiter)) for line in sample[numeric.index(True) :]}
    return True, len(widths) == 1, sum(numeric), splits_most


def _find_header(rows: list[list[str]], wanted: tuple[str, str] | None) -> int | None:
    """A row that names its columns as expected, with nothing like an edge above it."""
    for place, row in enumerate(rows[:_MOST_TITLES]):
        is_wanted = wanted and not "".join(wanted).isdigit() and set(wanted) <= set(row)
        if is_wanted or usual_columns(row):
            return place
        filled = [field for field in row if field]
        if len(filled) >= 2 and len(row) == len(rows[-1]) and not _COUNT_LINE.search(" ".join(row)):
            numeric_below = all(lines.whole_number(field) is not None for field in rows[-1][:2])
            if not numeric_below or lines.whole_number(row[0]) is not None:
                break
    return None


def _count_titles(head: list[str], form: LineForm) -> int:
    """How many lines to pass over, of those down to the first numeric edge."""
    width = len(lines.split_fields(head[-1], form.delimiter))
    for place, line in enumerate(head):
        # Half an edge, such as "1 x" or "1,", is a mistake to report and not a title.
        has_id = any(lines.whole_number(field) is not None for field in form.ids(line) or ())
        same_shape = len(lines.split_fields(line, form.delimiter)) == width
        if has_id and same_shape and not _COUNT_LINE.search(line):
            return place
    return len(head) - 1
