"""Stages one chunk's task events. The hot path: loops are left to C where they can be."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import msgspec
from msgspec.structs import astuple

from sparklog.decode.staging import Staging
from sparklog.decode.task_events import Shape, TaskEnd, TaskInfo, TaskStart
from sparklog.redaction import redact_text

_TASK = ("stage_id", "stage_attempt", "task_id")
_START = (
    *(*_TASK, "task_index", "attempt", "partition_id", "launched_ms"),
    *("executor_id", "host", "locality", "speculative"),
)
_UPDATE = ("task_id", "accumulable_id", "update", "value")
_NOT_STAGED = {"accumulables", "description", "message", "kill_reason", "loss_reason"}
_NOT_NUMBERS = dict.fromkeys(("speculative", "failed", "killed"), "BOOLEAN") | dict.fromkeys(
    (
        *("executor_id", "host", "locality", "task_type", "end_reason", "error_class"),
        *("error_message", "name"),
    ),
    "VARCHAR",
)


def _columns(events: Sequence[Shape]) -> dict[str, Sequence[Any]]:
    """A column for each field, nested ones too; their names are those of the staged tables."""
    columns: dict[str, Sequence[Any]] = {}
    transposed = zip(*map(astuple, events), strict=True)
    for name, values in zip(events[0].__struct_fields__, transposed, strict=True):
        if isinstance(values[0], Shape):
            columns |= _columns(values)
        elif name not in _NOT_STAGED:
            columns[name] = values
    return columns


_END = (*_columns([TaskEnd(stage_id=0, info=TaskInfo(0))]), "error_message")

# The staged tables that sql/load turns into tasks and accumulables.
STAGED_COLUMNS = {
    table: {name: _NOT_NUMBERS.get(name, "BIGINT") for name in names}
    for table, names in {
        "task_starts": _START,
        "task_ends": _END,
        "lone_ends": _TASK,
        "resubmissions": _TASK,
        "names": ("accumulable_id", "name"),
    }.items()
}

_MAX_TEXT_CHARS = 20_000
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,19}")


def stage_tasks(starts: list[TaskStart], ends: list[TaskEnd], staging: Staging) -> None:
    # Resubmitted is a second end for a task that had succeeded; it repeats the first one's values.
    resubmissions = [end for end in ends if end.reason.end_reason == "Resubmitted"]
    if resubmissions:
        staging.write("resubmissions", _some_columns(resubmissions, _TASK))
        ends = [end for end in ends if end.reason.end_reason != "Resubmitted"]

    started = {start.info.task_id for start in starts}
    ended = {end.info.task_id for end in ends}
    if lone_starts := [start for start in starts if start.info.task_id not in ended]:
        staging.write("task_starts", _some_columns(lone_starts, _START))
    if lone_ends := [end for end in ends if end.info.task_id not in started]:
        staging.write("lone_ends", _some_columns(lone_ends, _TASK))
    if ends:
        messages = [None if end.reason.end_reason == "Success" else _message(end) for end in ends]
        staging.write("task_ends", _columns(ends) | {"error_message": messages})
        _stage_updates([end for end in ends if type(end) is TaskEnd], staging)
        _stage_text_updates([end for end in ends if type(end) is not TaskEnd], staging)


def _some_columns(events: Sequence[TaskStart], names: Sequence[str]) -> dict[str, Sequence[Any]]:
    columns = _columns(events)
    return {name: columns[name] for name in names}


def _message(end: TaskEnd) -> str | None:
    reason = end.reason
    text = reason.description or reason.message or reason.kill_reason or reason.loss_reason
    return _stored_text(text) if text else None


def _stage_updates(ends: list[TaskEnd], staging: Staging) -> None:
    task_ids: list[int] = []
    ids: list[int] = []
    updates: list[int | None] = []
    values: list[int | None] = []
    zeros: dict[tuple[int, ...], list[int]] = defaultdict(list)  # accumulable ids -> task ids
    names: dict[int, str | None] = {}
    for end in ends:
        zero_ids = []
        for item in end.info.accumulables:
            if item.id not in names:
                names[item.id] = item.name
            if item.value == 0 and item.update == 0:
                zero_ids.append(item.id)
            else:
                ids.append(item.id)
                updates.append(item.update)
                values.append(item.value)
        task_ids += [end.info.task_id] * (len(ids) - len(task_ids))
        if zero_ids:
            zeros[tuple(zero_ids)].append(end.info.task_id)
    if ids:
        staging.write("updates", dict(zip(_UPDATE, (task_ids, ids, updates, values), strict=True)))
    if zeros:
        staging.write("zero_updates", {"accumulable_ids": [*zeros], "task_ids": [*zeros.values()]})
    if names:
        _stage_names(names, staging)


def _stage_text_updates(ends: list[TaskEnd], staging: Staging) -> None:
    items = [(end.info.task_id, item) for end in ends for item in end.info.accumulables]
    rows = [
        (task_id, item.id, *_number_or_text(item.update), *_number_or_text(item.value))
        for task_id, item in items
    ]
    if rows:
        names = ("task_id", "accumulable_id", "update", "update_text", "value", "value_text")
        staging.write("text_updates", dict(zip(names, zip(*rows, strict=True), strict=True)))
        _stage_names({item.id: item.name for _, item in items}, staging)


def _stage_names(names: dict[int, str | None], staging: Staging) -> None:
    texts = [redact_text(name) for name in names.values()]
    staging.write("names", {"accumulable_id": list(names), "name": texts})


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
