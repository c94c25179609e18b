"""Samples the driver's Python. Its samples keep their times, to be set against those of tasks."""

from __future__ import annotations

import threading
import time
from types import FrameType
from typing import NamedTuple

from .bytecode import is_call
from .safety import warn
from .sampling import Sampler, Totals, hand_over_quickly
from .stacks import Stack, has_users_line, is_users, stack_of

# Windows grow with the job's age, so that their number grows only with its logarithm.
_SHORTEST_WINDOW_MS, _WINDOWS_IN_AGE = 100, 600
_HELD_MS = 300
_WAITS_FOR_THREADS = ("threading.", "concurrent.futures.", "queue.", "multiprocessing.pool.")
_WAITS_FOR_STREAMS = (".awaitTermination", ".awaitAnyTermination", ".processAllAvailable")


class Window(NamedTuple):
    start_ms: int
    end_ms: int
    totals: Totals


class DriverSampler:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._born_ms = self._start_ms = self._sampled_ms = _now_ms()
        self._last_stacks: dict[int, Stack] = {}
        self._open = Totals()
        self._closed: list[Window] = []
        self._sampler = Sampler(self._take, lambda error: warn("samples of the driver", error))
        self._sampler.start()
        self._sampler.resume()

    def take_windows(self) -> list[Window]:
        with self._lock:
            self._close()
            windows, self._closed = self._closed, []
        return windows

    def _take(self, frames: dict[int, FrameType], ms: float, cpu_ms: float) -> None:
        before, self._last_stacks = self._last_stacks, {k: stack_of(v) for k, v in frames.items()}
        stacks = [
            before.get(thread, it) if ms > _HELD_MS and _has_moved_on(frames[thread], it) else it
            for thread, it in self._last_stacks.items()
        ]
        stacks = list(filter(has_users_line, stacks))
        least_idle = min(map(_idleness, stacks), default=0)
        stacks = [it for it in stacks if _idleness(it) == least_idle]
        hand_over_quickly(len(stacks) <= 1)
        with self._lock:
            for stack in stacks:
                self._open.add(stack, ms / len(stacks), cpu_ms / len(stacks))
            self._sampled_ms = now_ms = _now_ms()
            length_ms = max(_SHORTEST_WINDOW_MS, (now_ms - self._born_ms) / _WINDOWS_IN_AGE)
            if now_ms - self._start_ms >= length_ms:
                self._close()

    def _close(self) -> None:
        # The time since the last sample belongs to the next, which a long C call may be holding up.
        window = Window(self._start_ms, self._sampled_ms, self._open)
        self._start_ms, self._open = window.end_ms, Totals()
        last = self._closed[-1] if self._closed else None
        is_same = last and len(last.totals) == 1 and last.totals.keys() == window.totals.keys()
        if last and is_same and last.end_ms == window.start_ms:
            for stack, (ms, cpu_ms) in window.totals.items():
                last.totals.add(stack, ms, cpu_ms)
            self._closed[-1] = last._replace(end_ms=window.end_ms)
        elif window.totals:
            self._closed.append(window)


def _has_moved_on(frame: FrameType, stack: Stack) -> bool:
    """After a C call that held the GIL, another thread can get its turn before the sampler does.

    The job has then gone on to a later line, and the sample from before the call is the better one.
    """
    is_in_library = bool(stack) and isinstance(stack[-1], str) and not is_users(frame)
    return is_in_library and not is_call(frame.f_code, frame.f_lasti)


def _idleness(stack: Stack) -> int:
    """A thread that waits for others gets no time beside one that sleeps, or that works."""
    names = [it for it in stack[-2:] if isinstance(it, str)]
    if not isinstance(stack[-1], str):
        return 0
    if names[-1].startswith(_WAITS_FOR_THREADS) or names[0].endswith(_WAITS_FOR_STREAMS):
        return 2
    return int(names[-1].endswith("sleep"))


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
