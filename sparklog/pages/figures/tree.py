"""Draws a tree down the rows of a table, as version-control tools draw branches.

A chain stays in one lane, so a deep plan is no wider than its joins make it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

_LANE_PX = 16
_ROW_PX = 46
_MOST_LANES = 16


@dataclass(frozen=True)
class Branch:
    """One row's piece of the drawing: its node, and the lines that reach or pass it."""

    x: int
    radius: float
    path: str
    width: int
    height: int = _ROW_PX


def branches(parents: Sequence[int | None], weights: Sequence[float]) -> list[Branch]:
    """`parents` are row numbers, with rows in depth-first order. Weights are from 0 to 1."""
    last_child = {parent: row for row, parent in enumerate(parents) if parent is not None}
    lanes: list[int] = []
    for row, parent in enumerate(parents):
        lanes.append(0 if parent is None else lanes[parent] + (last_child[parent] != row))

    def x(row: int) -> int:
        return _LANE_PX * min(lanes[row], _MOST_LANES) + 12

    width, middle = max(map(x, range(len(parents))), default=0) + 12, _ROW_PX // 2
    found = []
    waiting: list[int] = []  # rows with a child still to come
    for row, parent in enumerate(parents):
        waiting = [above for above in waiting if last_child[above] > row]
        # One pixel more bridges the border between rows.
        lines = [f"M{x(above)} 0V{_ROW_PX + 1}" for above in waiting]
        if parent is not None:
            lines.append(f"M{x(parent)} 0Q{x(parent)} {middle} {x(row)} {middle}")
        if row in last_child:
            lines.append(f"M{x(row)} {middle}V{_ROW_PX + 1}")
            waiting.append(row)
        radius = round(5 + 6 * weights[row] ** 0.5, 1)
        found.append(Branch(x(row), radius, "".join(dict.fromkeys(lines)), width))
    return found
