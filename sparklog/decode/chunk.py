"""Decodes a run of lines with no knowledge of the rest, so that chunks can go to any process."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

import msgspec

from sparklog.decode import json_line
from sparklog.decode.events import SHAPES
from sparklog.decode.json_line import BadLine, Event, Header
from sparklog.decode.staging import Staging
from sparklog.decode.task_events import AnyTaskEnd, AnyTaskStart, Shape, TaskEnd, TaskStart
from sparklog.decode.task_rows import stage_tasks
from sparklog.decode.updates import Updates
from sparklog.read import limits

_END, _START = "SparkListenerTaskEnd", "SparkListenerTaskStart"
_END_PREFIX, _START_PREFIX = (b'{"Event":"%s"' % name.encode() for name in (_END, _START))
_LEADING_TYPE = re.compile(rb'\s*\{\s*"Event"\s*:\s*"([\w.$]+)"')
_BLANK = re.compile(rb"[\s\0]*")


@dataclass
class ChunkResult:
    """Line numbers count from 1 at the start of the chunk."""

    line_count: int = 0
    last_line: int = 0  # that is not blank
    event_count: int = 0
    task_times_ms: tuple[int, ...] = ()  # the first and the last
    others: list[tuple[int, str, bytes]] = field(default_factory=list)  # line, type, text
    bad_lines: list[tuple[int, str]] = field(default_factory=list)
    odd_fields: Counter[str] = field(default_factory=Counter)
    passed_over: Counter[tuple[str, str | None]] = field(default_factory=Counter)


def decode_chunk(chunk: bytes, staging: Staging) -> ChunkResult:
    """Stage the task events, and hand back the others, which must be read in order."""
    reader = _ChunkReader()
    result, starts, ends = reader.result, reader.starts, reader.ends
    decode_start = json_line.decoder(TaskStart).decode
    decode_end = json_line.decoder(TaskEnd).decode
    take_updates = reader.updates.take
    view, size = memoryview(chunk), len(chunk)
    at = number = 0
    while at < size:
        stop = chunk.find(b"\n", at)
        if stop < 0:
            stop = size
        number += 1
        try:
            if ends and chunk.startswith(_END_PREFIX, at):
                line = view[at:stop]
                ends.append(decode_end(line))
                take_updates(ends[-1], line)
            elif starts and chunk.startswith(_START_PREFIX, at):
                starts.append(decode_start(view[at:stop]))
            elif (blank := _BLANK.match(chunk, at)) and blank.end() >= stop:
                stop = max(stop, chunk.rfind(b"\n", at, blank.end()))
                number += chunk.count(b"\n", at, stop)
                at = stop + 1
                continue
            else:
                reader.read(number, chunk[at:stop])
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            reader.read(number, chunk[at:stop])
        result.last_line = number
        at = stop + 1

    stage_tasks(starts, ends, staging)
    reader.updates.stage(staging)
    times = [start.info.launched_ms for start in starts] + [end.info.finished_ms for end in ends]
    times = [time for time in times + [end.info.launched_ms for end in ends] if time > 0]
    result.task_times_ms = (min(times), max(times)) if times else ()
    result.line_count = number
    result.event_count += len(starts) + len(ends)
    return result


class _ChunkReader:
    """The careful way, for any line that is not a task event as Spark writes it."""

    def __init__(self) -> None:
        self.result = ChunkResult()
        self.starts: list[TaskStart] = []
        self.ends: list[TaskEnd] = []
        self.updates = Updates()
        self._seen: set[str] = set()

    def read(self, number: int, line: bytes) -> None:
        try:
            self._read(number, line)
        except BadLine as error:
            self.result.bad_lines.append((number, str(error)))
            if len(self.result.bad_lines) > limits.MAX_BAD_LINES:
                raise limits.too_many_bad_lines() from None

    def _read(self, number: int, line: bytes) -> None:
        leading = _LEADING_TYPE.match(line)
        name = leading[1].decode() if leading else json_line.decode(line, Header).event
        if name == _END:
            self.ends.append(self._task_event(line, TaskEnd, AnyTaskEnd))
            self.updates.take(self.ends[-1], line)
            self._sample(name, line, AnyTaskEnd)
        elif name == _START:
            self.starts.append(self._task_event(line, TaskStart, AnyTaskStart))
            self._sample(name, line, TaskStart)
        elif name in SHAPES:
            self._sample(name, line, SHAPES[name])
            self.result.others.append((number, name, line))
        elif name:
            json_line.decode(line, Header)
            self.result.passed_over[name, None] += 1
            self.result.event_count += 1
        else:
            raise BadLine("not a Spark event")

    def _task_event(self, line: bytes, usual: type[Event], loose: type[Event]) -> Event:
        try:
            return json_line.decoder(usual).decode(line)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            event, odd_fields = json_line.decode_what_fits(line, loose)
            self.result.odd_fields.update(odd_fields)
            return event

    def _sample(self, name: str, line: bytes, shape: type[Shape]) -> None:
        """Search the chunk's first event of each type for fields that we do not read."""
        if name not in self._seen:
            self._seen.add(name)
            with suppress(BadLine):  # whoever decodes the event reports that
                paths = json_line.unread_fields(line, shape)
                self.result.passed_over.update((name, path) for path in paths)
