"""A comparison in words and table cells, the same for the terminal and the page."""

from typing import TYPE_CHECKING

from sparklog import units
from sparklog.reports.fleet.regressions import cause_in_words
from sparklog.units import listed

if TYPE_CHECKING:
    from sparklog.store.comparison import Change, Comparison, Difference, Side

KINDS = {
    "phase": "phase",
    "cause": "cause",
    "iteration": "iteration",
    "stage": "stage",
    "operator": "SQL operator",
}

_NOTABLE_PERCENT = 10
_MOST_CAUSES = 3
_MOST_OF_IT = 2 / 3


def signed(ms: float) -> str:
    return "0 ms" if abs(ms) < 0.05 else "+" * (ms > 0) + units.duration(ms)


def describe_side(side: "Side", repeats_ms: list[float], mean_ms: float) -> str:
    what = f"{', '.join(side.names)}: {units.duration(mean_ms)}"
    if len(repeats_ms) == 1:
        return f"{what} ({side.samples[0]})"
    fastest, slowest = (units.duration(pick(repeats_ms)) for pick in (min, max))
    return f"{what}, the mean of {len(repeats_ms)} repeats from {fastest} to {slowest}"


def warnings(comparison: "Comparison") -> list[str]:
    found = []
    for letter, side in (("A", comparison.a), ("B", comparison.b)):
        found += [
            f"In {letter}, {sample} {fault}, so its time may be too short."
            for sample, fault in side.faults.items()
        ]
        if len(side.names) > 1:
            found.append(f"The repeats of {letter} have different names: {listed(side.names)}.")
    if pairs := comparison.paired_phases:
        in_a, in_b = (units.cut(it, 60) for it in pairs[0])
        found.append(
            f'The phase "{in_a}" of A is paired with "{in_b}" of B, because their names differ '
            "only in numbers."
            + f" {len(pairs):,} phases are paired in that way."
            * (len(pairs) > 1)
        )
    return found


def headline(total: "Change") -> str:
    if not total.change_ms:
        return "B took as long as A."
    share = "" if total.change_percent is None else f" ({total.change_percent:+.1f}%)"
    direction = "slower" if total.change_ms > 0 else "faster"
    return f"B is {units.duration(abs(total.change_ms))} {direction} than A{share}."


def first_cause(comparison: "Comparison") -> str | None:
    """The one that `regressions` would give. A small change needs none."""
    total, cause = comparison.total, comparison.first_cause
    is_notable = abs(total.change_percent or 0) >= _NOTABLE_PERCENT and total.verdict != "noise"
    return cause_in_words(*cause) if cause and is_notable else None


def certainty(total: "Change") -> str:
    if total.noise_ms is None:
        return (
            "With one run a side, a real change cannot be told from noise. "
            "Give repeats, as a1,a2,a3 b1,b2,b3."
        )
    verdict = "That is within noise" if total.verdict == "noise" else "That is a real change"
    text = f"{verdict}: chance explains up to ±{units.duration(total.noise_ms)} (95%)"
    if min(len(total.a_repeats_ms), len(total.b_repeats_ms)) == 1:
        text += ", if the side with one run varies as the other does"
    return f"{text}."


def main_cause(comparison: "Comparison") -> str | None:
    """The few phases that moved most in the direction of the whole."""
    whole_ms = comparison.total.change_ms
    named: list[str] = []
    explained_ms = 0.0
    for part in comparison.parts("phase"):
        if part.change_ms * whole_ms > 0 and len(named) < _MOST_CAUSES:
            named.append(f"{part.name} ({signed(part.change_ms)})")
            explained_ms += part.change_ms
            if explained_ms / whole_ms >= _MOST_OF_IT:
                return f"Most of it is in {listed(named)}."
    return f"It is spread over many phases, led by {listed(named)}." if named else None


def part_name(part: "Change") -> str:
    return part.name if part.kind == "phase" or not part.phase else f"[{part.phase}] {part.name}"


def remark(part: "Change") -> str:
    if not part.a_ms or not part.b_ms:
        return "only in A" if part.a_ms else "only in B"
    return "" if part.verdict == "unknown" else part.verdict


def difference_cells(difference: "Difference") -> list[str]:
    def cell(value: str | None) -> str:
        if value is None:
            return "(none)"
        if difference.kind != "size":
            return value
        amount = float(value)
        if difference.name.endswith("_bytes"):
            return units.size(amount)
        return units.count(amount) if amount >= 100 else value

    name = difference.name.replace("_", " ") if difference.kind == "size" else difference.name
    return [difference.kind, name, cell(difference.a_value), cell(difference.b_value)]
