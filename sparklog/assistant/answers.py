"""Keeps a tool's answer small, and says where it was cut."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from duckdb import DuckDBPyConnection

from sparklog.reports.blocks import Block, Entry, Heading, Paragraph
from sparklog.reports.cells import readable_table
from sparklog.reports.markdown import plain
from sparklog.store.results import column_names

MOST_CHARACTERS = 12_000
_LONGEST_TEXT = 1_000


def answer(blocks: Sequence[Block], how_to_see_more: str) -> str:
    lines = "\n\n".join(plain(_shortened(block)) for block in blocks).split("\n")
    room = MOST_CHARACTERS - 100 - len(how_to_see_more)
    for number, line in enumerate(lines):
        room -= len(line) + 1
        if room < 0:
            note = f"[Cut here: {len(lines) - number:,} more lines. {how_to_see_more}]"
            return "\n".join([*lines[:number], "", note])
    return "\n".join(lines)


def shortened(text: str, most: int = _LONGEST_TEXT) -> str:
    if len(text) <= most:
        return text
    return f"{text[:most]}…[cut: {len(text) - most:,} more characters]"


def section(
    con: DuckDBPyConnection, title: str, query: str, parameters: Any, most: int
) -> list[Block]:
    """A titled table of the query's first rows, with readable units. Empty if there is no row."""
    result = con.execute(query, parameters)
    names, rows = column_names(result), result.fetchall()
    if not rows:
        return []
    note = f" (cut: the first {most} of {len(rows):,})" if len(rows) > most else ""
    return [Heading(title + note), readable_table(names, rows[:most])]


def _shortened(block: Block) -> Block:
    """One long text from a log must not push out the rest of the answer."""
    if isinstance(block, Heading | Paragraph):
        return replace(block, text=shortened(block.text))
    if isinstance(block, Entry):
        fields = [(label, shortened(text)) for label, text in block.fields]
        return replace(block, title=shortened(block.title), fields=fields)
    return block
