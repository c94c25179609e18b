"""How long the rest of a sweep will take."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import mean

from ccf.sweep.schedule import Cell


class Forecast:
    def __init__(self) -> None:
        self._seconds: defaultdict[str, list[float]] = defaultdict(list)

    def learn(self, cell: Cell, seconds: float) -> None:
        self._seconds[cell.name].append(seconds)

    def seconds_for(self, cells: Iterable[Cell]) -> float | None:
        """Each cell as long as its earlier repeats, or else as long as the others."""
        if not self._seconds:
            return None
        usual = {name: mean(seconds) for name, seconds in self._seconds.items()}
        otherwise = mean(usual.values())
        return sum(usual.get(cell.name, otherwise) for cell in cells)


def rough(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
