"""Figures for the page that compares two sets of repeats."""

from collections.abc import Sequence

from sparklog import units
from sparklog.pages.figures.common import TimeUnit, figure, named_rows
from sparklog.pages.model import Figure
from sparklog.pages.palette import INK, SERIES
from sparklog.pages.text import hover, plotted_on_lines
from sparklog.reports import comparison_text as words
from sparklog.store.comparison import Change

_SIDE_COLOURS = {"A": SERIES[1], "B": SERIES[0]}
_FASTER, _SLOWER = SERIES[2], SERIES[5]
_MOST_PARTS = 10


def waterfall(parts: Sequence[Change]) -> Figure:
    """Each part's change, starting where the last ended, and then their sum."""
    shown, rest = parts[:_MOST_PARTS], parts[_MOST_PARTS:]
    names = [words.part_name(part) for part in shown] + [f"{len(rest)} more"] * bool(rest)
    changes = [part.change_ms for part in shown]
    changes += [sum(part.change_ms for part in rest)] * bool(rest)
    names, changes = [*names, "all"], [*changes, sum(changes)]
    notes = [f"{units.duration(part.a_ms)} to {units.duration(part.b_ms)}" for part in shown]
    unit = TimeUnit.fitting(max(map(abs, changes)))
    # A figure beside a bar is cut off on a phone, so each stands under its row's name.
    labels = [
        f"{plotted_on_lines(name, 46)}<br><b>{words.signed(change)}</b>"
        for name, change in zip(names, changes, strict=True)
    ]
    bars = {
        "type": "waterfall",
        "orientation": "h",
        "y": list(range(len(names))),
        "x": [change / unit.ms for change in changes],
        "measure": ["relative"] * (len(names) - 1) + ["total"],
        "hovertext": list(map(hover, names, [*notes, "", ""])),
        "increasing": {"marker": {"color": _SLOWER}},
        "decreasing": {"marker": {"color": _FASTER}},
        "totals": {"marker": {"color": INK}},
        "connector": {"line": {"color": INK, "width": 1}},
    }
    return figure(
        [bars],
        90 + len(labels) * (22 + 14 * max(it.count("<br>") for it in labels)),
        xaxis=unit.axis("Change from A to B"),
        yaxis=named_rows(labels) | {"zeroline": False},
        showlegend=False,
    )


def repeat_dots(total: Change) -> Figure:
    repeats = {"A": total.a_repeats_ms, "B": total.b_repeats_ms}
    unit = TimeUnit.fitting(max(total.a_ms, total.b_ms))
    dots = [
        {
            "type": "scatter",
            "mode": "markers",
            "x": [ms / unit.ms for ms in times],
            "y": [row] * len(times),
            "marker": {"color": _SIDE_COLOURS[side], "size": 13, "opacity": 0.7},
            "hovertext": list(map(units.duration, times)),
        }
        for row, (side, times) in enumerate(repeats.items())
    ]
    xaxis = unit.axis("Duration", rangemode="tozero")
    yaxis = named_rows(list(repeats)) | {"zeroline": False}
    return figure(dots, 170, xaxis=xaxis, yaxis=yaxis, showlegend=False)


def iteration_lines(parts: Sequence[Change]) -> Figure:
    passes = sorted((int(part.name), part) for part in parts if part.name.lstrip("-").isdigit())
    times = {"A": [part.a_ms for _, part in passes], "B": [part.b_ms for _, part in passes]}
    unit = TimeUnit.fitting(max(times["A"] + times["B"]))
    lines = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": side,
            "x": [number for number, _ in passes],
            "y": [ms / unit.ms or None for ms in times[side]],
            "line": {"color": colour},
            "hovertext": list(map(units.duration, times[side])),
        }
        for side, colour in _SIDE_COLOURS.items()
    ]
    xaxis = {"title": {"text": "Iteration"}, "dtick": 1 + len(passes) // 20}
    return figure(lines, 280, xaxis=xaxis, yaxis=unit.axis("Wall time", rangemode="tozero"))
