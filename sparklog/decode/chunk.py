"""Decodes a run of lines with no knowledge of the rest, so that chunks can go to any process."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import msgspec

from sparklog.decode import events, json_line, summaries
from sparklog.decode.application import extremes
from sparklog.decode.json_line import BadLine, Event, Header
from sparklog.decode.plans import without_plan
from sparklog.decode.staging import Staging, TupleBuffer
from sparklog.decode.summarising import HANDLERS, Settings, Summariser
from sparklog.decode.task_events import (
    AnyTaskEnd,
    AnyTaskStart,
    NamedTaskEnd,
    Shape,
    TaskEnd,
    TaskStart,
)
from sparklog.decode.task_rows import STAGED_COLUMNS, stage_tasks
from sparklog.decode.updates import Updates
from sparklog.read import limits
from sparklog.read.ranges import FileRange

_END, _START = "SparkListenerTaskEnd", "SparkListenerTaskStart"
_END_PREFIX, _START_PREFIX = (b'{"Event":"%s"' % name.encode() for name in (_END, _START))
_THROUGH_STAGE_ID = len(_END_PREFIX + b',"Stage ID":1234567890')
_NAMES = {b'{"Event":"%s"' % name.encode(): name for name in events.SHAPES}  # by their prefixes
_NAME_START = len(b'{"Event":"')
_LEADING_TYPE = re.compile(rb'\s*\{\s*"Event"\s*:\s*"([\w.$]+)"')
_BLANK = re.compile(rb"[\s\0]*")
_LARGE_PLAN_BYTES = 2**15
_NEEDS_CARE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)


@dataclass
class ChunkResult:
    """Line numbers count from 1 at the start of the chunk."""

    line_count: int = 0
    last_line: int = 0  # that is not blank
    event_count: int = 0
    times_ms: tuple[int, ...] = ()  # the first and the last of the summarised events
    task_times_ms: tuple[int, ...] = ()  # the same, of tasks
    summaries: bytes = b""  # packed
    bad_lines: list[tuple[int, str]] = field(default_factory=list)
    odd_fields: Counter[str] = field(default_factory=Counter)
    passed_over: Counter[tuple[str, str | None]] = field(default_factory=Counter)


def decode_chunk(
    chunk: bytes | FileRange, number: int, staging: Staging, settings: Settings
) -> ChunkResult | None:
    """Stage what can be, and sum up the rest. None if the range can no longer be read."""
    data = chunk.read() if isinstance(chunk, FileRange) else chunk
    return None if data is None else _ChunkReader(data, number, staging, settings).read()


def _has_large_plan(text: bytes | memoryview, shape: type[Shape]) -> bool:
    return len(text) > _LARGE_PLAN_BYTES and issubclass(shape, events.QueryChange)


class _ChunkReader:
    def __init__(self, chunk: bytes, number: int, staging: Staging, settings: Settings) -> None:
        self._chunk, self._view = chunk, memoryview(chunk)
        self._staging = staging
        self._rows = TupleBuffer(staging, STAGED_COLUMNS)
        self._summariser = Summariser(number, self._rows, settings)
        self._result = ChunkResult()
        self._starts: list[TaskStart] = []
        self._ends: list[TaskEnd] = []
        self._updates = Updates()
        self._sampled: set[str] = set()

    def read(self) -> ChunkResult:
        self._read_lines()
        self._stage_last_plans()
        self._rows.flush()
        result, starts, ends = self._result, self._starts, self._ends
        stage_tasks(starts, ends, self._staging)
        self._updates.stage(self._staging)
        times = [task.info.launched_ms for task in starts + ends]
        times = [time for time in times + [end.info.finished_ms for end in ends] if time > 0]
        result.task_times_ms = (min(times), max(times)) if times else ()
        result.times_ms = extremes(self._summariser.times_ms)
        result.summaries = summaries.pack(self._summariser.summaries)
        result.event_count += len(starts) + len(ends)
        return result

    def _read_lines(self) -> None:
        """The hot loop: task events as Spark writes them are decoded in place."""
        chunk, view, starts, ends = self._chunk, self._view, self._starts, self._ends
        decode_start = json_line.decoder(TaskStart).decode
        decode_end = json_line.decoder(TaskEnd).decode
        decode_named_end = json_line.decoder(NamedTaskEnd).decode
        take_updates = self._updates.take
        size, at, number, last_line = len(chunk), 0, 0, 0
        stage = b""
        while at < size:
            stop = chunk.find(b"\n", at)
            if stop < 0:
                stop = size
            number += 1
            try:
                if ends and chunk.startswith(_END_PREFIX, at):
                    line = view[at:stop]
                    # The tasks of a stage repeat the names of their accumulators.
                    if stage and chunk.startswith(stage, at):
                        end = decode_end(line)
                    else:
                        end, stage = decode_named_end(line), chunk[at : at + _THROUGH_STAGE_ID]
                    ends.append(end)
                    take_updates(end, line)
                elif starts and chunk.startswith(_START_PREFIX, at):
                    starts.append(decode_start(view[at:stop]))
                elif name := _NAMES.get(chunk[at : chunk.find(b'"', at + _NAME_START, stop) + 1]):
                    self._summarise(summaries.Line(number, name, at, stop))
                elif (blank := _BLANK.match(chunk, at)) and blank.end() >= stop:
                    stop = max(stop, chunk.rfind(b"\n", at, blank.end()))
                    number += chunk.count(b"\n", at, stop)
                    at = stop + 1
                    continue
                else:
                    self._read_line(number, at, stop)
            except _NEEDS_CARE:
                self._read_line(number, at, stop)
            last_line = number
            at = stop + 1
        self._result.line_count, self._result.last_line = number, last_line

    def _read_line(self, number: int, start: int, stop: int) -> None:
        try:
            leading = _LEADING_TYPE.match(self._chunk, start, stop)
            name = leading[1].decode() if leading else self._type_of(self._chunk[start:stop])
            if name in events.SHAPES:
                self._summarise(summaries.Line(number, name, start, stop))
            else:
                self._read_carefully(name, self._chunk[start:stop])
        except BadLine as error:
            self._result.bad_lines.append((number, str(error)))
            if len(self._result.bad_lines) > limits.MAX_BAD_LINES:
                raise limits.too_many_bad_lines() from None

    @staticmethod
    def _type_of(line: bytes) -> str:
        if name := json_line.decode(line, Header).event:
            return name
        raise BadLine("not a Spark event")

    def _summarise(self, line: summaries.Line) -> None:
        shape, summariser = events.SHAPES[line.name], self._summariser
        text: bytes | memoryview = self._view[line.start : line.stop]
        is_sample = line.name not in self._sampled
        event: Shape | None = None
        try:
            if not self._is_ascii:
                str(text, "utf-8")
            if is_sample and _has_large_plan(text, shape):
                text = without_plan(text)  # a sample is decoded whole
            if shape in HANDLERS or shape is events.EnvironmentUpdate:
                event = self._decode_what_is_new(text, shape)
        except _NEEDS_CARE:
            pass  # the replay knows the log's character set, and mends what it can
        if is_sample:
            self._sample(line.name, bytes(text), shape)
        if isinstance(event, events.EnvironmentUpdate):
            summariser.settings, event = summariser.settings.after(event), None
        if event is None:
            summariser.summaries.append(line)
            return
        HANDLERS[shape](summariser, event, line)
        self._result.event_count += 1

    def _decode_what_is_new(self, text: bytes | memoryview, shape: type[Shape]) -> Shape:
        event = json_line.decoder(events.BRIEF_SHAPES.get(shape, shape)).decode(text)
        if isinstance(event, events.StageChange) and not self._summariser.has_listed(event.info):
            return json_line.decoder(shape).decode(text)
        return event

    @cached_property
    def _is_ascii(self) -> bool:
        return self._chunk.isascii()

    def _stage_last_plans(self) -> None:
        summariser = self._summariser
        for execution_id, plan in summariser.last_plans.items():
            if execution_id in summariser.ended_queries:
                text = self._view[plan.line.start : plan.line.stop]
                try:
                    event = json_line.decoder(events.QueryPlanned).decode(text)
                except _NEEDS_CARE:
                    continue
                summariser.stage_plan(plan, event)

    def _read_carefully(self, name: str, line: bytes) -> None:
        if name == _END:
            self._ends.append(self._task_event(line, TaskEnd, AnyTaskEnd))
            self._updates.take(self._ends[-1], line)
            self._sample(name, line, AnyTaskEnd)
        elif name == _START:
            self._starts.append(self._task_event(line, TaskStart, AnyTaskStart))
            self._sample(name, line, TaskStart)
        else:
            json_line.decode(line, Header)
            self._result.passed_over[name, None] += 1
            self._result.event_count += 1

    def _task_event(self, line: bytes, usual: type[Event], loose: type[Event]) -> Event:
        try:
            return json_line.decoder(usual).decode(line)
        except _NEEDS_CARE:
            event, odd_fields = json_line.decode_what_fits(line, loose)
            self._result.odd_fields.update(odd_fields)
            return event

    def _sample(self, name: str, line: bytes, shape: type[Shape]) -> None:
        """Search the chunk's first event of each type for fields that we do not read."""
        if name not in self._sampled:
            self._sampled.add(name)
            with suppress(BadLine):  # whoever decodes the event reports that
                paths = json_line.unread_fields(line, shape)
                self._result.passed_over.update((name, path) for path in paths)
