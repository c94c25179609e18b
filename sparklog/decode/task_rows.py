"""Stages one chunk's task events. This is the hot path: the loops are left to C where they can be."""

import re
from collections.abc import Sequence
from itertools import chain, repeat
from operator import attrgetter
from typing import Any

import msgspec

from sparklog.decode import task_events as shapes
from sparklog.decode.staging import Staging
from sparklog.decode.task_events import TaskEnd, TaskStart
from sparklog.redaction import redact_text


def _metrics(path: str, shape: type[msgspec.Struct], prefix: str = "") -> dict[str, str]:
    numbers = [f.name for f in msgspec.structs.fields(shape) if f.default is None]
    return {prefix + name: f"{path}.{name}" for name in numbers}


# Column name -> where an event has it.
_START = {"stage_id": "stage_id", "stage_attempt": "stage_attempt", "task_index": "info.index"} | {
    name: f"info.{name}"
    for name in (
        *("task_id", "attempt", "partition_id", "launched_ms"),
        *("executor_id", "host", "locality", "speculative"),
    )
}
_END = (
    _START
    | {name: f"info.{name}" for name in ("finished_ms", "getting_result_ms", "failed", "killed")}
    | {"task_type": "task_type", "end_reason": "reason.reason", "error_class": "reason.class_name"}
    | _metrics("metrics", shapes.TaskMetrics)
    | _metrics("metrics.input", shapes.Input)
    | _metrics("metrics.output", shapes.Output)
    | _metrics("metrics.shuffle_write", shapes.ShuffleWrite)
    | _metrics("metrics.shuffle_read", shapes.ShuffleRead)
    | _metrics("metrics.shuffle_read.push", shapes.PushMetrics, "merged_")
    | _metrics("peaks", shapes.ExecutorPeaks)
)
_TASK = {name: _START[name] for name in ("stage_id", "stage_attempt", "task_id")}
_NOT_NUMBERS = dict.fromkeys(("speculative", "failed", "killed"), "BOOLEAN") | dict.fromkeys(
    (
        *("executor_id", "host", "locality", "task_type", "end_reason", "error_class"),
        *("error_message", "name", "update_text", "value_text"),
    ),
    "VARCHAR",
)
_UPDATE = (*_TASK, "accumulable_id", "update", "value")

# The staged tables that sql/load turns into tasks and accumulables.
STAGED_COLUMNS = {
    table: {name: _NOT_NUMBERS.get(name, "BIGINT") for name in names}
    for table, names in {
        "task_starts": _START,
        "task_ends": (*_END, "error_message"),
        "lone_ends": _TASK,
        "resubmissions": _TASK,
        "updates": _UPDATE,
        "text_updates": (*_UPDATE, "name", "update_text", "value_text"),
        "accumulable_names": ("accumulable_id", "name"),
    }.items()
}

_MAX_TEXT_CHARS = 20_000
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,19}")


def stage_tasks(starts: list[TaskStart], ends: list[TaskEnd], staging: Staging) -> None:
    # Resubmitted is a second end for a task that had succeeded; it repeats the first one's values.
    resubmissions = [end for end in ends if end.reason.reason == "Resubmitted"]
    if resubmissions:
        staging.write("resubmissions", _columns(resubmissions, _TASK))
        ends = [end for end in ends if end.reason.reason != "Resubmitted"]

    started = {start.info.task_id for start in starts}
    ended = {end.info.task_id for end in ends}
    if lone_starts := [start for start in starts if start.info.task_id not in ended]:
        staging.write("task_starts", _columns(lone_starts, _START))
    if lone_ends := [end for end in ends if end.info.task_id not in started]:
        staging.write("lone_ends", _columns(lone_ends, _TASK))
    if ends:
        messages = [None if end.reason.reason == "Success" else _message(end) for end in ends]
        staging.write("task_ends", _columns(ends, _END) | {"error_message": messages})
        _stage_updates([end for end in ends if type(end) is TaskEnd], staging)
        _stage_text_updates([end for end in ends if type(end) is not TaskEnd], staging)


def _columns(events: Sequence[TaskStart], paths: dict[str, str]) -> dict[str, Sequence[Any]]:
    rows = map(attrgetter(*paths.values()), events)
    return dict(zip(paths, zip(*rows, strict=True), strict=True))


def _message(end: TaskEnd) -> str | None:
    reason = end.reason
    text = reason.description or reason.message or reason.kill_reason or reason.loss_reason
    return _stored_text(text) if text else None


def _stage_updates(ends: list[TaskEnd], staging: Staging) -> None:
    lists = [end.info.accumulables for end in ends]
    updates = list(chain.from_iterable(lists))
    if not updates:
        return
    counts = list(map(len, lists))
    columns = {
        name: list(chain.from_iterable(map(repeat, values, counts)))
        for name, values in _columns(ends, _TASK).items()
    }
    ids = columns["accumulable_id"] = [update.id for update in updates]
    columns["update"] = [update.update for update in updates]
    columns["value"] = [update.value for update in updates]
    staging.write("updates", columns)
    examples = dict(zip(ids, updates, strict=True))
    names = [redact_text(update.name) for update in examples.values()]
    staging.write("accumulable_names", {"accumulable_id": list(examples), "name": names})


def _stage_text_updates(ends: list[TaskEnd], staging: Staging) -> None:
    rows = []
    for end in ends:
        task = (end.stage_id, end.stage_attempt, end.info.task_id)
        for item in end.info.accumulables:
            update, update_text = _number_or_text(item.update)
            value, value_text = _number_or_text(item.value)
            name = redact_text(item.name)
            rows.append((*task, item.id, update, value, name, update_text, value_text))
    if rows:
        columns = zip(STAGED_COLUMNS["text_updates"], zip(*rows, strict=True), strict=True)
        staging.write("text_updates", dict(columns))


def _number_or_text(value: Any) -> tuple[int | None, str | None]:
    if value is None:
        return None, None
    text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
    digits = text.removesuffix(".0")
    if _WHOLE_NUMBER.fullmatch(digits) and -(2**63) <= int(digits) < 2**63:
        return int(digits), None
    return None, _stored_text(text)


def _stored_text(text: str) -> str:
    # A collection accumulator repeats all that it holds with every task.
    text = redact_text(text)
    return text if len(text) <= _MAX_TEXT_CHARS else text[:_MAX_TEXT_CHARS] + "…"
