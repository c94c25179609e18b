"""Flattens overlapping spans into intervals that each have one owner."""

import heapq
from bisect import bisect_right
from collections.abc import Iterable
from itertools import pairwise

from sparklog.attribute.model import Place, Span


class Timeline:
    def __init__(self, spans: Iterable[Span], start_ms: int, end_ms: int) -> None:
        """Of spans that begin together, the one given later is the inner one."""
        waiting = sorted(enumerate(spans), key=lambda pair: -pair[1].start_ms)
        edges = {edge for _, span in waiting for edge in (span.start_ms, span.end_ms)}
        cuts = sorted({start_ms, end_ms} | {edge for edge in edges if start_ms < edge < end_ms})
        self.intervals: list[Span] = []
        open_spans: list[tuple[bool, bool, int, int, Span]] = []
        for begin, end in pairwise(cuts):
            while waiting and waiting[-1][1].start_ms <= begin:
                order, span = waiting.pop()
                # The innermost phase wins; a bare trial on another thread does not hide it.
                vague = (
                    span.place.phase is None,
                    span.place.iteration is None and not span.place.phase,
                )
                heapq.heappush(open_spans, (*vague, -span.start_ms, -order, span))
            while open_spans and open_spans[0][-1].end_ms <= begin:
                heapq.heappop(open_spans)
            owner = open_spans[0][-1] if open_spans else Span(begin, end, Place())
            self.intervals.append(Span(begin, end, owner.place, owner.job_group))
        self._starts = cuts[:-1]

    def at(self, time_ms: int) -> Span | None:
        index = bisect_right(self._starts, time_ms) - 1
        return self.intervals[index] if index >= 0 else None


def bridged(spans: Iterable[Span], longest_gap_ms: float) -> list[Span]:
    """Join neighbours that have the same place, so that the driver's time between is theirs."""
    joined: list[Span] = []
    for span in spans:
        last = joined[-1] if joined else None
        if (
            last
            and (last.place, last.job_group) == (span.place, span.job_group)
            and span.start_ms - last.end_ms <= longest_gap_ms
        ):
            last.end_ms = max(last.end_ms, span.end_ms)
        else:
            joined.append(span)
    return joined
