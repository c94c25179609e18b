"""The queries about a run's streams, and the wording, that the terminal and the page share."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from sparklog import units
from sparklog.store.catalog import literal
from sparklog.store.selection import Scope

Row = Mapping[str, Any]

BACKLOG_READERS: dict[str, Callable[[float | None], str]] = {
    "offsets": units.count,
    "bytes": units.size,
    "ms": units.duration,
}
_LONGEST_TEXT = 200
# A source or sink with no description is logged as Java prints any object: package.Class$@1a2b.
_JAVA_OBJECT = re.compile(r"(?:\w+\.)+(\w+)[\w$]*@[0-9a-f]+")


def facts(scope: Scope, name: str | None = None) -> str:
    """Failed streams first, then the busiest."""
    return (
        f"FROM internal.stream_facts WHERE {_chosen(scope, name)}\n"
        "ORDER BY status IS DISTINCT FROM 'failed', batches * duration_ms DESC, name, stream_id"
    )


def series(scope: Scope, points: int) -> str:
    limits = {"since": scope.since, "until": scope.until}
    named = "".join(f", {key} := {literal(str(at))}" for key, at in limits.items() if at)
    return f"FROM internal.stream_series({literal(scope.run_id)}, {points}{named})"


def batches(scope: Scope, name: str | None) -> str:
    limits = {">=": scope.since, "<": scope.until}
    within = "".join(f" AND started_at {op} {literal(str(at))}" for op, at in limits.items() if at)
    return f"""
        SELECT name, batch.* EXCLUDE (position), trigger_ms AS inferred_trigger_ms
        FROM internal.micro_batches AS batch
        JOIN internal.stream_facts USING (run_id, stream_id)
        WHERE {_chosen(scope, name)}{within}
        ORDER BY name, stream_id, position"""


def _chosen(scope: Scope, name: str | None) -> str:
    named = "" if name is None else f" AND {literal(name)} IN (name, stream_id)"
    return f"run_id = {literal(scope.run_id)}{named}"


def outline(stream: Row) -> str:
    """Such as '12 batches, 2,400 rows, stopped'."""
    parts = [
        f"{stream['batches']:,} batch{'' if stream['batches'] == 1 else 'es'}",
        stream["input_rows"] is not None and units.plural(int(stream["input_rows"]), "row"),
        stream["late_rows"] and f"{units.count(stream['late_rows'])} dropped as late",
        (stream["starts"] or 0) > 1 and f"started {stream['starts']:,} times",
        "running when the log ends" if stream["status"] == "running" else stream["status"],
    ]
    return ", ".join(str(part) for part in parts if part)


def details(stream: Row) -> list[str]:
    """Sentences about the whole stream."""
    lines = []
    if error := (stream["error_message"] or "").strip():
        lines.append(f"It failed with: {_cut(error.splitlines()[0])}")
    if sources := " and ".join(_name(source) for source in stream["sources"] or () if source):
        lines.append(f"From {sources} to {_name(stream['sink'] or 'its sink')}.")
    if stream["has_progress"] is False:
        lines.append("The log has no progress events for it, so batches are timed by their jobs.")
    elif stream["trigger_ms"]:
        interval = units.duration(stream["trigger_ms"])
        lines.append(f"Trigger: every {interval} (inferred from when batches start).")
    elif stream["batches"]:
        lines.append("Trigger: Spark does not log it, and the batches' starts show no interval.")
    if stream["duration_ms"]:
        busy = stream["duration_ms"] / (stream["duration_ms"] + max(stream["wait_ms"], 0))
        lines.append(
            f"After the first, a batch takes {units.duration(stream['duration_ms'])} on average, "
            f"and one is running {units.percent(busy)} of the time."
        )
    return lines


def batch_range(point: Row) -> str:
    first, last = point["first_batch_id"], point["last_batch_id"]
    return str(first) if point["batches"] == 1 else f"{first}-{last}"


def rate(rows_per_second: float | None) -> str:
    if rows_per_second is not None and rows_per_second < 99.95:
        return f"{rows_per_second:.1f}"
    return units.count(rows_per_second)


def _name(description: str) -> str:
    return _cut(match[1] if (match := _JAVA_OBJECT.fullmatch(description)) else description)


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
