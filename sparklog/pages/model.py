"""What a page is made of. Every text here is plain text: rendering escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import plotly.graph_objects as go

from sparklog.pages.palette import PhaseColours
from sparklog.pages.tables import Link, Table

Tone = Literal["info", "good", "warning", "error"]


@dataclass(frozen=True)
class Chart:
    """A click on a point whose customdata is like '#stage-3-0' opens that panel."""

    figure: go.Figure
    description: str  # for screen readers


@dataclass(frozen=True)
class Bar:
    label: str
    amount: float
    text: str
    colour: str | None = None


@dataclass(frozen=True)
class Bars:
    """Labelled bars in plain HTML, light enough to have in hundreds of panels."""

    bars: Sequence[Bar]


@dataclass(frozen=True)
class Histogram:
    """Equal bins in plain HTML, between the two ends of an axis."""

    counts: Sequence[int]
    low: str
    high: str


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Notice:
    tone: Tone
    title: str
    text: str = ""
    advice: str = ""
    badge: str = ""
    links: Sequence[Link] = ()
    code: str = ""  # such as a stack trace; shown on request


@dataclass(frozen=True)
class Folded:
    """Blocks shown on request."""

    summary: str
    blocks: "Sequence[Block]"


@dataclass(frozen=True)
class Choice:
    """Shows one option at a time, at first the first. Choices of the same name change together."""

    name: str
    options: "Mapping[str, Sequence[Block]]"


Block = Chart | Table | Bars | Histogram | Tiles | Notice | Folded | Choice


@dataclass(frozen=True)
class Section:
    title: str
    how_to_read: str
    blocks: Sequence[Block]
    sql: Sequence[str] = ()
    tab: str = ""  # its name in the bar at the top; with none, it is not listed there
    half: bool = False  # two such neighbours share a row


@dataclass(frozen=True)
class Panel:
    """Slides over the page when a link to '#' and its id is followed. It holds no Chart."""

    id: str
    title: str
    subtitle: str
    top: Sequence[Block]
    sections: Sequence[Section]
    links: Sequence[Link] = ()


@dataclass(frozen=True)
class Page:
    title: str
    headline: str  # the answer, in a sentence or two
    facts: Sequence[str] = ()
    top: Sequence[Block] = ()
    sections: Sequence[Section] = ()
    panels: Sequence[Panel] = ()
    colours: PhaseColours = field(default_factory=PhaseColours)
    alerts: Sequence[Notice] = ()  # what must be read before the headline
    home: Link | None = None  # the page that this one belongs to
