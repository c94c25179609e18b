"""Packs a page's panels and long tables into JSON, from which the browser draws them on request.

Panels repeat themselves: titles, column headings, the names of metrics, whole rows of zeros. So
`values` holds each different value once. A list is the places of its items in `values`. An object
is a list too, which starts with a negative number: its place in `shapes`, counted from the end.
dashboards/scripts/packed.js reads this.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from sparklog.pages.model import Page
from sparklog.pages.palette import PhaseColours
from sparklog.pages.tables import Column, Link, Row, Table
from sparklog.pages.text import shorten

_NUMBERS, _LISTS = (int, float), (list, tuple)
_NO_EXTRAS = (None,) * 5
_encode = json.JSONEncoder(separators=(",", ":")).encode


@dataclass(slots=True)
class _Heading:
    title: str
    kind: str
    is_numeric: bool
    hint: str


@dataclass(slots=True)
class _Cell:
    text: str
    value: float | None = None  # to sort by
    href: str | None = None
    note: str | None = None
    bar_percent: int | None = None
    colour: str | None = None  # of its bar, or of a phase's mark


@dataclass(slots=True)
class _Grid:
    """A Table with its values in words. A cell is a text, a _Cell or a list of links."""

    headings: Sequence[_Heading]
    rows: Sequence[Sequence[Any]]
    shown: int
    sortable: bool


def pack(page: Page, long_tables: Sequence[Table], most_bytes: int) -> str:
    """The JSON has only ASCII and no '<'. A panel that does not fit in `most_bytes` is left out."""
    values, places = _Values(page.colours), {}
    tables = [values.add(table) for table in long_tables]
    for panel in page.panels:
        if values.size >= most_bytes:
            break
        count = len(values.texts)
        place = values.add(panel)
        values.size += len(panel.id) + 12
        if values.size <= most_bytes:
            places[panel.id] = place
        else:
            values.keep_first(count)
    shapes = [[kind.__name__.lstrip("_"), *names] for kind, (_, names) in values.shapes.items()]
    head = f'"tables":{_json(tables)},"panels":{_json(places)},"shapes":{_json(shapes[::-1])}'
    return f'{{{head},"values":[{",".join(values.texts)}]}}'


class _Values:
    """A large page adds millions of values, and nearly all of them are there already."""

    def __init__(self, colours: PhaseColours) -> None:
        self._colours = colours
        # A text is its own key. A list has the places of its items, and a number has its type too.
        self._places: dict[object, int] = {}
        self.texts: list[str] = []  # the JSON of each value
        self.shapes: dict[type, tuple[int, list[str]]] = {}
        self.size = 0

    def add(self, value: Any) -> int:
        key: object
        if value is None or isinstance(value, str):
            key = value
        elif isinstance(value, _NUMBERS):
            key = (type(value), value)
        else:
            key = value = tuple(self._items(value))
        if (place := self._places.get(key)) is None:
            place = self._places[key] = len(self.texts)
            self.texts.append(_json(value))
            self.size += len(self.texts[-1]) + 1
        return place

    def keep_first(self, count: int) -> None:
        while len(self.texts) > count:
            self._places.popitem()
            self.size -= len(self.texts.pop()) + 1

    def _items(self, value: Any) -> list[int]:
        add = self.add
        if isinstance(value, _LISTS):
            return [add(item) for item in value]
        if isinstance(value, Table):
            value = _grid(value, self._colours)
        if (kind := type(value)) not in self.shapes:
            self.shapes[kind] = (-1 - len(self.shapes), [field.name for field in fields(value)])
        number, names = self.shapes[kind]
        return [number, *[add(getattr(value, name)) for name in names]]


def _json(value: Any) -> str:
    # Inside a script element only "<" can end the data early.
    return _encode(value).replace("<", "\\u003c")


def _grid(table: Table, colours: PhaseColours) -> _Grid:
    columns = table.filled_columns
    return _Grid(
        [_Heading(it.title, it.kind, it.is_numeric, it.hint) for it in columns],
        [[_cell(table, column, row, colours) for column in columns] for row in table.rows],
        table.shown,
        table.sortable,
    )


def _cell(
    table: Table, column: Column, row: Row, colours: PhaseColours
) -> str | _Cell | Sequence[Link]:
    value = row.get(column.key)
    if value is None:
        return ""
    if column.kind == "links":
        return list(value)
    if not (column.note or column.link or column.bar or table.sortable or column.kind == "phase"):
        return column.text(value)
    note = column.note and row.get(column.note)
    extras = (
        round(value, 3) if column.is_numeric and table.sortable else None,
        row.get(column.link) if column.link else None,
        shorten(note, 240) if note else None,
        round(100 * abs(value) / table.largest[column.key]) if column.bar else None,
        colours.of_row(row) if column.bar or column.kind == "phase" else None,
    )
    text = column.text(value)
    return text if extras == _NO_EXTRAS else _Cell(text, *extras)
