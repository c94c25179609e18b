"""Figures for the page that compares two sets of repeats."""

from collections.abc import Sequence

import plotly.graph_objects as go

from sparklog import comparison_text as words
from sparklog import units
from sparklog.pages.palette import INK, SERIES
from sparklog.pages.text import hover, plotted
from sparklog.store.comparison import Change

_A, _B, _FASTER, _SLOWER = "#667385", SERIES[0], SERIES[2], SERIES[5]
_MOST_PARTS = 10


def waterfall(parts: Sequence[Change]) -> go.Figure:
    """Each part's change, starting where the last ended, and then their sum."""
    shown, rest = parts[:_MOST_PARTS], parts[_MOST_PARTS:]
    names = [words.part_name(part) for part in shown] + [f"{len(rest)} more"] * bool(rest)
    changes = [part.change_ms for part in shown]
    changes += [sum(part.change_ms for part in rest)] * bool(rest)
    names, changes = [*names, "all"], [*changes, sum(changes)]
    notes = [f"{units.duration(part.a_ms)} to {units.duration(part.b_ms)}" for part in shown]
    places = list(range(len(names)))  # not the names, which can be the same once they are cut
    figure = go.Figure(
        go.Waterfall(
            orientation="h",
            y=places,
            x=[change / 1000 for change in changes],
            measure=["relative"] * (len(names) - 1) + ["total"],
            text=list(map(words.signed, changes)),
            textposition="outside",
            cliponaxis=False,
            hovertext=list(map(hover, names, [*notes, "", ""])),
            hoverinfo="text",
            increasing={"marker": {"color": _SLOWER}},
            decreasing={"marker": {"color": _FASTER}},
            totals={"marker": {"color": INK}},
            connector={"line": {"color": _A, "width": 1}},
        )
    )
    ticks = [plotted(name, 46) for name in names]
    figure.update_yaxes(tickvals=places, ticktext=ticks, autorange="reversed", zeroline=False)
    figure.update_xaxes(title="Change from A to B (s)")
    return figure.update_layout(height=90 + 30 * len(names), showlegend=False)


def repeat_dots(total: Change) -> go.Figure:
    figure = go.Figure()
    for side, repeats, colour in (("A", total.a_repeats_ms, _A), ("B", total.b_repeats_ms, _B)):
        figure.add_scatter(
            x=[ms / 1000 for ms in repeats],
            y=[side] * len(repeats),
            mode="markers",
            marker={"color": colour, "size": 13, "opacity": 0.7},
            hovertext=list(map(units.duration, repeats)),
            hoverinfo="text",
        )
    figure.update_xaxes(title="Duration (s)", rangemode="tozero")
    figure.update_yaxes(range=[1.5, -0.5])
    return figure.update_layout(height=170, showlegend=False)


def iteration_lines(parts: Sequence[Change]) -> go.Figure:
    passes = sorted((int(part.name), part) for part in parts if part.name.lstrip("-").isdigit())
    figure = go.Figure()
    for side, colour in (("A", _A), ("B", _B)):
        times = [part.a_ms if side == "A" else part.b_ms for _, part in passes]
        figure.add_scatter(
            name=side,
            x=[number for number, _ in passes],
            y=[ms / 1000 or None for ms in times],
            mode="lines+markers",
            line={"color": colour},
        )
    figure.update_xaxes(title="Iteration", dtick=1 if len(passes) <= 20 else None)
    figure.update_yaxes(title="Wall time (s)", rangemode="tozero")
    return figure.update_layout(height=280)
