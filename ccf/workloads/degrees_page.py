"""Degree distributions on log axes, as one page that needs no network."""

from itertools import accumulate
from pathlib import Path
from typing import TypeAlias

import jinja2
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

# For "in" and "out": the number of nodes with each degree, in the order of degree.
Distributions: TypeAlias = dict[str, dict[int, int]]

_MARKERS = {
    "in": {"color": "#0072b2", "symbol": "circle"},
    "out": {"color": "#d55e00", "symbol": "diamond-open"},
}


def render(title: str, distributions: Distributions) -> str:
    source = Path(__file__).with_name("degrees.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True).from_string(source)
    return template.render(
        title=title,
        nodes=sum(distributions["in"].values()),
        edges=sum(degree * nodes for degree, nodes in distributions["in"].items()),
        summaries={way: _summary(counts) for way, counts in distributions.items() if counts},
        figures=[figure(distributions).to_plotly_json() for figure in (count_figure, tail_figure)],
        plotly=get_plotlyjs(),
    )


def count_figure(distributions: Distributions) -> go.Figure:
    figure = _log_axes("Nodes")
    for way, counts in distributions.items():
        hover = f"{way}-degree %{{x:,}}: %{{y:,}} nodes"
        _add_points(figure, way, dict(counts), "markers", hover)
    return figure


def tail_figure(distributions: Distributions) -> go.Figure:
    figure = _log_axes("Share of nodes")
    for way, counts in distributions.items():
        total = sum(counts.values())
        at_least = reversed(list(accumulate(reversed(counts.values()))))
        shares = {degree: nodes / total for degree, nodes in zip(counts, at_least, strict=True)}
        hover = f"{way}-degree %{{x:,}} or more: %{{y:.3~p}} of nodes"
        _add_points(figure, way, shares, "lines+markers", hover)
    return figure.update_traces(line_shape="vh", marker_size=4).update_yaxes(tickformat="~p")


def _log_axes(y_title: str) -> go.Figure:
    axis = {"type": "log", "dtick": 1, "tickformat": ",", "minor": {"showgrid": True}}
    return go.Figure(
        layout={
            "template": "plotly_white",
            "xaxis": axis | {"title": "Degree"},
            "yaxis": axis | {"title": y_title},
            "legend": {"x": 1, "y": 1, "xanchor": "right"},
            "margin": {"l": 70, "r": 20, "t": 30, "b": 50},
        }
    )


def _add_points(
    figure: go.Figure, way: str, values: dict[int, float], mode: str, hover: str
) -> None:
    shown = {degree: value for degree, value in values.items() if degree}  # log(0) has no place
    figure.add_scatter(
        name=f"{way}-degree",
        x=list(shown),
        y=list(shown.values()),
        mode=mode,
        marker=_MARKERS[way],
        hovertemplate=f"{hover}<extra></extra>",
    )


def _summary(counts: dict[int, int]) -> dict[str, float]:
    total = sum(counts.values())
    at_most = dict(zip(counts, accumulate(counts.values()), strict=True))
    middle = [
        next(degree for degree, nodes in at_most.items() if nodes > place)
        for place in ((total - 1) // 2, total // 2)
    ]
    return {"zero": counts.get(0, 0), "median": sum(middle) / 2, "largest": max(counts)}
