"""The events that the profiler writes. docs/profiler.md describes their format."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from sparklog.decode.events import Profile
from sparklog.decode.json_line import BadLine
from sparklog.decode.staging import RowBuffer
from sparklog.redaction import redact_text

_VERSION = 1
_LONGEST_FRAME, _MOST_FRAMES, _LONGEST_TEXT = 300, 40, 4000

_Number = Annotated[int, Meta(ge=0, lt=2**31)]
_Time = Annotated[int, Meta(ge=0, lt=2**53)]
_Ms = Annotated[float, Meta(ge=0, lt=2**53)]


class _Sample(Struct, array_like=True):
    kind: Literal["driver", "python", "jvm"]
    stage_id: _Number | None
    start_ms: _Time | None
    end_ms: _Time | None
    stack: list[_Number]
    ms: _Ms
    cpu_ms: _Ms | None = None
    samples: _Number | None = None


class _Origin(Struct, array_like=True):
    position: _Number
    kind: Literal["operator", "expression", "cache", "setting", "error"]
    file: str
    line: _Number
    function: str
    api: str
    description: str


class _Line(Struct, array_like=True):
    file: str
    line: _Number
    code: str | None


class _Data(Struct):
    frames: list[str] = []
    samples: list[_Sample] = []
    origins: list[_Origin] = []
    lines: list[_Line] = []


def stage_profile(rows: RowBuffer, event: Profile) -> None:
    if event.version != _VERSION:
        raise BadLine(f"a profile of version {event.version}, which needs a newer sparklog")
    try:
        data = msgspec.json.decode(event.data, type=_Data)
        frames = [redact_text(it[:_LONGEST_FRAME].replace("\n", " ")) for it in data.frames]
        stacks = ["\n".join(frames[at] for at in it.stack[-_MOST_FRAMES:]) for it in data.samples]
    except (msgspec.DecodeError, IndexError, RecursionError) as error:
        raise BadLine(f"a damaged profile: {error}") from None
    for sample, stack in zip(data.samples, stacks, strict=True):
        rows.add("samples", msgspec.structs.asdict(sample) | {"stack": stack}, len(stack))
    for table, items in (("origins", data.origins), ("source_lines", data.lines)):
        for item in items:
            fields = msgspec.structs.asdict(item).items()
            row = {
                k: redact_text(v[:_LONGEST_TEXT]) if isinstance(v, str) else v for k, v in fields
            }
            rows.add(table, row, len(row.get("description", "")))
