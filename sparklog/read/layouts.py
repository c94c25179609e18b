"""Which files make up one log, and in what order: rolling folders and Databricks parts."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from sparklog.read.files import File

_ROLLING_PART = re.compile(
    r"events_(?P<number>\d{1,9})_(?P<app>.+?)"
    r"(?:\.(?:zstd|lz4|lzf|snappy))?(?P<compact>\.compact)?(?:\.(?:gz|zst|bz2|xz|json|txt))*"
)
_DATABRICKS_PART = re.compile(r"eventlog(?:-\d{4}-\d\d-\d\d--\d\d-\d\d.*|\.gz)?")
_DATABRICKS_HEADER = re.compile(rb'\s*\{[^{}]*"DBCEventLoggingListenerMetadata"[^{}]*\}')


@dataclass(frozen=True)
class LogWarning:
    kind: str
    place: str
    message: str


@dataclass
class Log:
    name: str
    parts: list[File]
    warnings: list[LogWarning] = field(default_factory=list)
    fallback_id: str | None = None  # for a log that has lost its ApplicationStart
    ignored: list[File] = field(default_factory=list)  # parts that others make needless

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts)

    @property
    def files(self) -> list[File]:
        return self.parts + self.ignored


def is_rolling_part(file: File) -> bool:
    return _ROLLING_PART.fullmatch(file.base_name) is not None


def is_rolling_marker(file: File) -> bool:
    return file.base_name.startswith("appstatus_") and not file.size


def is_databricks_part(file: File, head: bytes = b"") -> bool:
    return bool(_DATABRICKS_HEADER.match(head) or _DATABRICKS_PART.fullmatch(file.base_name))


def rolling_logs(files: Iterable[File]) -> list[Log]:
    folders: dict[tuple[str, str], list[tuple[int, bool, File]]] = defaultdict(list)
    for file in files:
        if name := _ROLLING_PART.fullmatch(file.base_name):
            part = (int(name["number"]), bool(name["compact"]), file)
            folders[file.folder, name["app"]].append(part)
    return [_rolling_log(folder, app, parts) for (folder, app), parts in folders.items()]


def _rolling_log(folder: str, app: str, parts: list[tuple[int, bool, File]]) -> Log:
    log = Log(parts[0][2].name if parts[0][2].named else folder, [], fallback_id=app)
    compacted = max((number for number, compact, _ in parts if compact), default=0)
    live = []
    for number, compact, file in parts:
        if number > compacted or (compact and number == compacted):
            live.append((number, file))
        else:
            log.ignored.append(file)
    _order(log, live, first=compacted or 1)
    if compacted:
        message = "Spark compacted this log: finished jobs up to this part are no longer in it"
        log.warnings.append(LogWarning("compacted", log.parts[0].name, message))
    return log


def databricks_logs(heads: list[tuple[File, bytes]]) -> list[Log]:
    """Group one folder's parts by the header that each has, which survives renaming."""
    contexts: dict[str, list[tuple[int, File]]] = defaultdict(list)
    headless = []
    for file, head in heads:
        if header := _databricks_header(head):
            contexts[header[0]].append((header[1], file))
        else:
            headless.append(file)

    logs = []
    for context_id, parts in contexts.items():
        name = parts[0][1].name if len(parts) == 1 else parts[0][1].folder
        logs.append(Log(name, [], fallback_id=f"databricks-{context_id}"))
        _order(logs[-1], parts, first=0)
        if len(contexts) > 1:
            message = f"the parts here belong to {len(contexts)} Spark contexts, each its own run"
            logs[-1].warnings.append(LogWarning("mixed_parts", parts[0][1].folder, message))
    if len(logs) == 1:
        for file in headless:
            logs[0].parts.append(file)
            message = "this part has no Databricks header, so it was placed by its name"
            logs[0].warnings.append(LogWarning("unnumbered_part", file.name, message))
        if headless:
            logs[0].parts.sort(key=_by_time_stamp)
    elif headless:
        name = headless[0].name if len(headless) == 1 else headless[0].folder
        logs.append(Log(name, sorted(headless, key=_by_time_stamp)))
    return logs


def context_ids(heads: list[tuple[File, bytes]]) -> set[str]:
    return {header[0] for _, head in heads if (header := _databricks_header(head))}


def _databricks_header(head: bytes) -> tuple[str, int] | None:
    """The Spark context's id and the part's number."""
    header = _DATABRICKS_HEADER.match(head)
    context = header and re.search(rb'"SparkContext Id"\s*:\s*(-?\d+)', header[0])
    number = header and re.search(rb'"Rollover Number"\s*:\s*(\d{1,9})', header[0])
    return (context[1].decode(), int(number[1])) if context and number else None


def _by_time_stamp(file: File) -> tuple[bool, str]:
    # The part with no stamp is the newest, though its name sorts first.
    return not file.base_name.startswith("eventlog-"), file.base_name


def _order(log: Log, parts: list[tuple[int, File]], first: int) -> None:
    expected = first
    # Of two copies of a part, the larger may have grown since the other was taken.
    for number, file in sorted(parts, key=lambda part: (part[0], -part[1].size)):
        if number < expected and log.parts:
            message = f"part {number} is there twice; only {log.parts[-1].base_name} was read"
            log.warnings.append(LogWarning("repeated_part", file.name, message))
            log.ignored.append(file)
            continue
        if number > expected:
            gap = (
                f"part {expected} is"
                if number == expected + 1
                else f"parts {expected} to {number - 1} are"
            )
            log.warnings.append(
                LogWarning("missing_part", file.name, f"{gap} missing before this one")
            )
        log.parts.append(file)
        expected = number + 1
