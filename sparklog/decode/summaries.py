"""What a worker hands back of an event: the little that must be followed in order, redacted."""

import msgspec


class Summary(msgspec.Struct, array_like=True, tag=True, gc=False):
    """They travel as MessagePack, which is several times as quick as pickle."""


class Line(Summary):
    """An event that was left as it is, because it is rare or needs care."""

    number: int  # from 1 at the start of the chunk
    name: str
    start: int  # in bytes, from the start of the chunk
    stop: int


class StageListed(Summary):
    """It comes before the first event in a chunk that names the stage attempt."""

    stage_id: int
    attempt: int
    chunk: int  # the number under which its RDDs were staged
    name: str | None
    parent_ids: list[int] | None
    task_count: int | None
    details: str | None
    profile_id: int | None
    is_barrier: bool


class StageSubmitted(Summary):
    stage_id: int
    attempt: int
    task_count: int | None
    submitted_ms: int | None


class StageCompleted(StageSubmitted):
    completed_ms: int | None
    failure_reason: str | None


class JobStarted(Summary):
    job_id: int
    time_ms: int | None
    name: str | None
    stage_ids: set[int]
    attempts: list[tuple[int, int]]  # the stage attempts that the event describes
    group: str | None
    description: str | None
    execution_id: int | None
    is_mark: bool
    has_newer_marks: bool
    properties: dict[str, str]  # those that differ from the run's settings
    settings_version: int  # of those settings; if it is not the latest, `line` is read again
    line: Line


class JobEnded(Summary):
    job_id: int
    time_ms: int | None
    result: str | None
    failure_reason: str | None


class Plan(Summary):
    """A plan is staged at once only if its query ends in the same chunk."""

    line: Line
    is_checked: bool  # in a worker, a plan is not decoded until it is known to be the last
    chunk: int | None = None  # the number under which its nodes were staged
    text: str | None = None  # if it was staged
    event: bytes = b""  # or else its line, once that has been fetched


class Replanned(Summary):
    execution_id: int
    plan: Plan


class QueryStarted(Replanned):
    root_id: int | None
    time_ms: int | None
    description: str | None
    details: str | None
    modified_configs: dict[str, str] | None


class DriverUpdated(Summary):
    execution_id: int
    updates: tuple[tuple[int, int], ...]


class QueryEnded(Summary):
    execution_id: int
    time_ms: int | None
    error_message: str | None


AnySummary = (
    Line
    | StageListed
    | StageSubmitted
    | StageCompleted
    | JobStarted
    | JobEnded
    | Replanned
    | QueryStarted
    | DriverUpdated
    | QueryEnded
)

pack = msgspec.msgpack.Encoder().encode
unpack = msgspec.msgpack.Decoder(list[AnySummary]).decode
