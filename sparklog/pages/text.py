"""Wording that pages and figures share."""

import html
import re
from collections.abc import Sequence


def shorten(text: str, most: int) -> str:
    """Cut from the middle: paths differ at their ends. A call site keeps its file and line."""
    if len(text) <= most:
        return text
    place = re.search(r" at( \S+:\d+)$", text[-most - 3 :])
    tail = min(len(place[1]), most - 1) if place else most // 3
    return f"{text[: most - tail - 1]}…{text[-tail:]}"


def call_site(name: str | None) -> str:
    """Without the folders of its file, which Python's call sites have."""
    return re.sub(r" at \S*[/\\](?=[^/\\]+:\d+$)", " at ", name or "")


def plotted(text: object, most: int = 40) -> str:
    """Text from a log, made fit for a figure: Plotly reads tags in names, ticks and hovers."""
    return html.escape(shorten(" ".join(str(text).split()), most), quote=False)


def hover(title: object, *lines: object) -> str:
    """A bold title, and those of the lines that are not empty."""
    return "<br>".join([f"<b>{plotted(title, 70)}</b>", *(plotted(x, 70) for x in lines if x)])


def joined(separator: str, *parts: object) -> str:
    """Those of the parts that are not empty, None or False."""
    return separator.join(str(part) for part in parts if part)


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 or value == int(value) else f"{value:.3g}"


def ratio(value: float) -> str:
    digits = 2 if value < 10 else 1 if value < 100 else 0
    text = "<0.01" if 0 < value < 0.005 else f"{value:,.{digits}f}"
    return f"{text}\N{MULTIPLICATION SIGN}"
