"""What became of each cell, and whether the variants agree."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from ccf.safe_write import replacing
from ccf.sweep.folder import Trial
from ccf.sweep.schedule import Cell
from ccf.terminal import printable


@dataclass(frozen=True)
class Result:
    cell: Cell
    trial: Trial | None
    error: str | None

    @property
    def status(self) -> str:
        return "ok" if self.trial else "failed" if self.error else "pending"


def results_of(cells: list[Cell], trials: list[Trial], errors: Mapping[int, str]) -> list[Result]:
    """Find each cell's trial by its labels. `errors` are by position in `cells`."""
    results = []
    for position, cell in enumerate(cells):
        wanted = cell.labels.items()
        trial = next((trial for trial in trials if wanted <= trial.labels.items()), None)
        results.append(Result(cell, trial, errors.get(position)))
    return results


def disagreements(results: Iterable[Result]) -> list[str]:
    answers: defaultdict[tuple[str, str], dict[str, dict[str, None]]] = defaultdict(dict)
    for result in results:
        if result.trial:
            cell, checksum = result.cell, result.trial.labels["_checksum"]
            answers[cell.graph, cell.variant.question].setdefault(checksum, {})[cell.name] = None
    return [
        f"The answers on {graph} differ: "
        + "; ".join(f"{checksum} from {' and '.join(names)}" for checksum, names in found.items())
        for (graph, _), found in answers.items()
        if len(found) > 1
    ]


def summary_lines(results: list[Result], graphs: list[str]) -> list[str]:
    repeats: defaultdict[str, list[Result]] = defaultdict(list)
    for result in sorted(results, key=lambda result: graphs.index(result.cell.graph)):
        repeats[printable(result.cell.name)].append(result)
    width = max(len("cell"), *map(len, repeats))
    lines = [f"{'cell':{width}}  repeats  median s  fastest  slowest"]
    for name, group in repeats.items():
        seconds = [result.trial.seconds for result in group if result.trial]
        line = f"{name:{width}}  {f'{len(seconds)}/{len(group)}':>7}"
        if seconds:
            line += f"  {median(seconds):8.2f}  {min(seconds):7.2f}  {max(seconds):7.2f}"
        failed = sum(result.status == "failed" for result in group)
        lines.append(line + f"  {failed} failed" * bool(failed))
    return lines


def write_table(results: list[Result], path: Path) -> None:
    keys = list(dict.fromkeys(key for result in results for key in result.cell.labels))
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow([*keys, "status", "seconds", "checksum", "run_id", "error"])
    for result in results:
        trial, labels = result.trial, result.cell.labels
        found = [f"{trial.seconds:.3f}", trial.labels["_checksum"], trial.run_id] if trial else []
        row = [*(labels.get(key) for key in keys), result.status, *(found or [""] * 3)]
        table.writerow(map(_as_text, [*row, result.error]))
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def _as_text(value: str | None) -> str:
    """A spreadsheet would run a formula."""
    text = printable(value or "")
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
