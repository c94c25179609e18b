"""Choose the two columns of a text file that hold its nodes, unless others fit as well."""

import re
from typing import NoReturn

from ccf.errors import CcfError
from ccf.graph.columns import pick_columns, usual_columns
from ccf.graph.fields import filled_width, is_number, quote, whole_number
from ccf.graph.headers import Rows, is_index_name

_ARROW = re.compile(r"<?[-=]{1,3}>?|[→↔—]")
_NO_NODE = re.compile(
    r"(edge[ _]?(id)?|row[ _]?(id|num|number)?|index|weight|cost|distance|score|rating|count|value"
    r"|time|timestamp|date|year|type|label|relation|relationship|interaction|predicate)s?",
    re.IGNORECASE,
)
_ROW_ID = re.compile(r"id|x|n|no|nr|key", re.IGNORECASE)


class _Table:
    def __init__(self, name: str, header: list[str], sample: list[str], rows: Rows) -> None:
        self.name, self.sample, self.rows = name, sample, rows
        self.width = max(map(len, [header, *rows]))
        self.names = header + [""] * (self.width - len(header))
        self.named_width = len(header)

    def column(self, place: int) -> list[str]:
        return [row[place] for row in self.rows if place < len(row)]

    def has_integers(self, place: int) -> bool:
        values = self.column(place)
        return bool(values) and all(whole_number(it) is not None for it in values)

    def has_words(self, place: int) -> bool:
        values = self.column(place)
        return bool(values) and not any(is_number(it) or it[:1] in ("", "{") for it in values)

    def are_linked(self, first: int, second: int) -> bool:
        return not set(self.column(first)).isdisjoint(self.column(second))

    def stop(self, reason: str, example: str = "2,3") -> NoReturn:
        raise CcfError(
            f"{self.name}: it is not clear which columns hold the nodes. {reason}. "
            f"Name the two with --columns, as in --columns {example}."
        )


def choose_columns(
    name: str, header: list[str], sample: list[str], rows: Rows, wanted: tuple[str, str] | None
) -> tuple[int, int]:
    """`sample` and `rows` are the lines below the header, which is empty if there is none."""
    table = _Table(name, header, sample, rows)
    if wanted:
        return pick_columns(table.names, wanted, name)
    _refuse_ragged_rows(table)
    if usual := usual_columns(header):
        return usual
    _refuse_matrix(table)
    places = [place for place in range(table.width) if _may_hold_nodes(table, place)]
    if len(places) < 2:
        return 0, 1
    first, second, *further = places
    if further:
        _refuse_rivals(table, first, second, further)
    return first, second


def _may_hold_nodes(table: _Table, place: int) -> bool:
    values = table.column(place)
    if not values:
        return True
    if not (any(values) or table.names[place]) or all(map(_ARROW.fullmatch, values)):
        return False
    is_unnamed = place < table.named_width - 2 and all(map(is_index_name, table.names[: place + 1]))
    if is_unnamed and not table.has_integers(place) and table.are_linked(place, place + 1):
        table.stop("The first column has no name, like an index, but its values look like nodes")
    return not is_unnamed


def _refuse_ragged_rows(table: _Table) -> None:
    widths = [filled_width(row) for row in table.rows]
    if table.named_width:
        wide = [place for place, width in enumerate(widths) if width > table.named_width]
        firsts = table.column(0)
        if wide and (len(wide) < len(widths) or len(set(firsts)) == len(firsts)):
            line = quote(table.sample[wide[0]])
            # R and pandas can leave the column of row labels out of the header.
            example = "2,3" if set(widths) == {table.named_width + 1} else "1,2"
            table.stop(f"{line} has more fields than the header's {table.named_width}", example)
        return
    # Empty fields at the end count here: they show that the rows are those of one table.
    if len(set(map(len, table.rows))) < 2 or not (full := [it for it in widths if it >= 2]):
        return
    has_integers = 2 * sum(whole_number(it) is not None for it in table.column(0)) > len(widths)
    is_adjacency = len(set(table.column(0))) == len(widths)
    for line, row, width in zip(table.sample, table.rows, widths, strict=True):
        further = row[min(full) : width]
        if has_integers:
            could_be_ids = all(whole_number(it) is not None for it in further)
            is_doubtful = could_be_ids and (is_adjacency or all(len(it) == 3 for it in further))
        else:
            is_doubtful = not all(map(is_number, further)) or not all(map(is_number, row[2:width]))
        if further and is_doubtful:
            raise CcfError(
                f"{table.name}: {quote(line)} has more fields than other lines. If it lists all of "
                "a node's neighbours, save the graph with one edge a line. If an id holds the "
                "delimiter, put quotes around it. If the extra fields are not nodes, "
                "use --columns 1,2."
            )


def _refuse_matrix(table: _Table) -> None:
    count = len(table.rows)
    is_labelled = count >= 2 and table.names[1 : count + 1] == table.column(0)
    if table.names == ["", "0", "1"]:  # pandas, with an index and two columns that have no names
        return
    is_bare = table.width >= max(count, 3) and (table.width == count or count >= 100)
    cells = [it for row in table.rows for it in row[is_labelled:]]
    has_zero_diagonal = all(
        place < len(row) and whole_number(row[place]) == 0 for place, row in enumerate(table.rows)
    )
    if all(map(is_number, cells)) and (
        is_labelled or (is_bare and (has_zero_diagonal or set(map(whole_number, cells)) <= {0, 1}))
    ):
        raise CcfError(
            f"{table.name} looks like an adjacency matrix. Save the graph with one edge a line. "
            "If it is such a list already, use --columns 1,2."
        )


def _refuse_rivals(table: _Table, first: int, second: int, further: list[int]) -> None:
    third = further[0]
    for place in (first, second):
        if _NO_NODE.fullmatch(table.names[place]):
            table.stop(f"Column {place + 1} is called {quote(table.names[place])}")
    if _NO_NODE.fullmatch(table.names[third]) and len(further) == 1:
        return
    firsts = table.column(first)
    if _ROW_ID.fullmatch(table.names[first]) and len(set(firsts)) == len(firsts):
        name = quote(table.names[first])
        table.stop(f"The column {name} may number the rows", f"{second + 1},{third + 1}")
    if _counts_rows(table, first, second, third):
        table.stop(f"Column {first + 1} counts the rows, as an index does")
    for other in further:
        is_alike = table.has_integers(first) and table.has_integers(other)
        if table.has_words(second) and is_alike:
            table.stop(
                f"Column {second + 1} has words, between two columns of integers",
                f"{first + 1},{other + 1}",
            )
        for place in (first, second):
            is_linked = table.has_words(other) and table.are_linked(place, other)
            if is_linked and not table.are_linked(first, second):
                table.stop(
                    f"Columns {place + 1} and {other + 1} share values, and the first two do not",
                    f"{place + 1},{other + 1}",
                )
    if len(set(table.column(second))) == 1 < len(set(table.column(third))) and (
        table.has_words(second) and table.has_words(third)
    ):
        table.stop(f"Column {second + 1} has one value throughout", f"{first + 1},{third + 1}")
    is_all_words = all(map(table.has_words, (first, second, third)))
    is_bare = not table.named_width and table.sample[0].split(" ") == table.rows[0]
    if is_all_words and is_bare and not table.are_linked(first, second):
        table.stop("Spaces separate three words, and an id with a space in it needs quotes", "1,2")


def _counts_rows(table: _Table, first: int, second: int, third: int) -> bool:
    """Whether the first column is 0, 1, 2 or 1, 2, 3, and the next two could be the nodes."""
    numbers, seconds = ([whole_number(it) for it in table.column(at)] for at in (first, second))
    count = len(numbers)
    if count < 2 or numbers not in (list(range(count)), list(range(1, count + 1))):
        return False
    is_chain = seconds[: count - 1] == numbers[1:]  # 1-2, 2-3, 3-4 is a path with weights
    are_integers = table.has_integers(second) and table.has_integers(third)
    return not is_chain and (are_integers or (table.has_words(second) and table.has_words(third)))
