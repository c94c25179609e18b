"""Turns what a user types for RUN into stored runs, and narrows them."""

import glob
import logging
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from duckdb import DuckDBPyConnection

from sparklog.errors import SparklogError, UsageError
from sparklog.store import database
from sparklog.store.catalog import literal

_WITH_TRIAL = re.compile(r"(.*):(\d{1,9})", re.DOTALL)
_OFFSET = re.compile(r"(\d{1,8}(?:\.\d+)?) ?(ms|min|s|m|h|d)")
_UNIT_MS = {"ms": 1, "s": 1000, "m": 60_000, "min": 60_000, "h": 3_600_000, "d": 86_400_000}

_log = logging.getLogger("sparklog")


@dataclass(frozen=True)
class Scope:
    """A run, or a part of one. Times are UTC."""

    run_id: str
    trial: int | None = None
    job_group: str | None = None
    since: datetime | None = None
    until: datetime | None = None

    @property
    def is_whole_run(self) -> bool:
        return self == Scope(self.run_id)

    def relation(self, view: str) -> str:
        """SQL for this scope's rows of phase_timings, phase_totals or step_timings."""
        if self.is_whole_run:
            return f"(FROM {view} WHERE run_id = {literal(self.run_id)})"
        options = {"only_trial": self.trial, "only_group": self.job_group}
        arguments = [literal(self.run_id)] + [
            f"{name} := {value if isinstance(value, int) else literal(str(value))}"
            for name, value in (options | {"since": self.since, "until": self.until}).items()
            if value is not None
        ]
        return f"{view}_within({', '.join(arguments)})"


def select(
    text: str | None,
    db: str,
    ingest: Callable[[str], list[str]],
    on_found: Callable[[DuckDBPyConnection, list[str]], None],
) -> list[Scope]:
    """The runs that `text` names, oldest first: only a path can name several.

    `ingest` stores the logs at a path, and returns their run ids. `on_found` is called with the
    run ids, while the table `runs` can be read.
    """
    if text and (with_trial := _with_trial(text, db)):
        scopes = select(with_trial[1] or None, db, ingest, on_found)
        with database.connect(db, only=[scope.run_id for scope in scopes]) as con:
            return [narrowed(con, scope, trial=int(with_trial[2])) for scope in scopes]
    ingested = ingest(text) if text and _is_location(text, db) else None
    with database.list_runs(db) as con:
        if ingested is None:
            run_ids = [find_run(con, text, db) if text else _last_run(con, db)]
        else:
            query = "SELECT run_id FROM runs WHERE run_id IN (SELECT unnest(?)) ORDER BY started_at"
            run_ids = [run_id for (run_id,) in con.execute(query, [ingested]).fetchall()]
        on_found(con, run_ids)
    return [Scope(run_id) for run_id in run_ids]


def names_logs(text: str, db: str) -> bool:
    """Whether `select` would take the text for a path or URL, and not for a stored run."""
    if with_trial := _with_trial(text, db):
        return bool(with_trial[1]) and names_logs(with_trial[1], db)
    return _is_location(text, db)


def _with_trial(text: str, db: str) -> re.Match[str] | None:
    """Split RUN:3 into the run and the trial, unless a file or a run has that whole name."""
    found = _WITH_TRIAL.fullmatch(text)
    return found if found and not os.path.exists(text) and not _is_stored_name(text, db) else None


def narrowed(
    con: DuckDBPyConnection,
    scope: Scope,
    trial: int | None = None,
    job_group: str | None = None,
    since: str | None = None,
    until: str | None = None,
) -> Scope:
    """Narrow a scope, refusing what would leave nothing of the run."""

    def column(query: str) -> list[object]:
        return [value for (value,) in con.execute(query, [scope.run_id]).fetchall()]

    if trial is not None:
        trials = len(column("SELECT trial FROM internal.trial_marks WHERE run_id = ?"))
        if scope.trial not in (None, trial):
            raise UsageError(f"RUN names trial {scope.trial}, but --trial names {trial}")
        if not 0 <= trial <= trials:
            known = f"the last is trial {trials}" if trials else "it has no trials"
            raise SparklogError(f"{scope.run_id} has no trial {trial}; {known}")
        scope = replace(scope, trial=trial)
    if job_group is not None:
        groups = column(
            "SELECT DISTINCT job_group FROM jobs WHERE run_id = ? AND job_group NOT NULL ORDER BY 1"
        )
        if job_group not in groups:
            known = ", ".join(map(str, groups[:10])) or "none"
            raise SparklogError(f"{scope.run_id} has no job group {job_group!r}; it has {known}")
        scope = replace(scope, job_group=job_group)
    if since or until:
        query = "SELECT started_at, ended_at FROM runs WHERE run_id = ?"
        [(start, end)] = con.execute(query, [scope.run_id]).fetchall()
        scope = replace(scope, since=_time(since, start), until=_time(until, start))
        if scope.since and scope.until and scope.since > scope.until:
            raise UsageError("--since is later than --until")
        if max(scope.since or start, start) >= min(scope.until or end, end):
            raise SparklogError(
                f"that window is outside the run {scope.run_id}, which ran from "
                f"{start:%Y-%m-%d %H:%M:%S} to {end:%Y-%m-%d %H:%M:%S} UTC"
            )
    return scope


def length_of_time(text: str) -> timedelta | None:
    """Parse a duration such as `90s` or `1h30m`. Returns None for any other text."""
    if not text or _OFFSET.sub("", text).strip():
        return None
    parts = _OFFSET.findall(text)
    return timedelta(milliseconds=sum(float(number) * _UNIT_MS[unit] for number, unit in parts))


def _time(text: str | None, start: datetime) -> datetime | None:
    if not text:
        return None
    try:
        if (offset := length_of_time(text)) is not None:
            return start + offset
        time = datetime.fromisoformat(text)
    except (ValueError, OverflowError):
        raise UsageError(
            f"{text!r} is not a time: give one like '2026-03-01 14:30' (UTC), "
            "or an offset from the run's start like 90s, 15m or 2h"
        ) from None
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def _is_location(text: str, db: str) -> bool:
    if os.path.isfile(text) or text == "-":
        return True
    # An application can be named like a folder here, or like a path.
    is_file_name = text.endswith((".json", ".zstd", ".zip", ".gz", ".inprogress"))
    looks_like_one = (
        is_file_name
        or os.path.exists(text)
        or "/" in text
        or os.sep in text
        or glob.has_magic(text)
    )
    return looks_like_one and not _is_stored_name(text, db)


def _is_stored_name(text: str, db: str) -> bool:
    with database.reading_if_present(db) as con:
        return bool(con and _exact(con, text))


def _exact(con: DuckDBPyConnection, text: str) -> str | None:
    rows = con.execute(
        "SELECT run_id FROM runs WHERE $1 IN (run_id, app_id, app_name) "
        "ORDER BY run_id = $1 DESC, app_id = $1 DESC, started_at DESC, run_id DESC LIMIT 1",
        [text],
    ).fetchall()
    return rows[0][0] if rows else None


def find_run(con: DuckDBPyConnection, text: str, db: str) -> str:
    if run_id := _exact(con, text):
        _warn_of_namesakes(con, text, run_id)
        return run_id
    query = "SELECT run_id FROM runs WHERE starts_with(run_id, ?) ORDER BY run_id"
    matches: list[str] = [run_id for (run_id,) in con.execute(query, [text]).fetchall()]
    if not matches:
        raise SparklogError(
            f"{text}: {db} has no such run, by id or name; `sparklog runs` lists the runs"
        )
    if len(matches) > 1:
        shown = ", ".join(matches[:4]) + (", …" if len(matches) > 4 else "")
        raise SparklogError(
            f"{text}: {len(matches)} run ids start with this ({shown}); give more of the id"
        )
    return matches[0]


def _warn_of_namesakes(con: DuckDBPyConnection, text: str, run_id: str) -> None:
    query = "SELECT count(*) FROM runs WHERE app_name = ?"
    [(count,)] = con.execute(query, [text]).fetchall()
    if count > 1 and text != run_id:
        _log.warning(f"{count:,} runs are named {text!r}. This is the latest, {run_id!r}.")


def _last_run(con: DuckDBPyConnection, db: str) -> str:
    rows = con.execute(
        "SELECT run_id FROM runs ORDER BY "
        "run_id IN (SELECT value FROM internal.meta WHERE key = 'last_run') DESC, ingested_at DESC "
        "LIMIT 1"
    ).fetchall()
    if not rows:
        raise SparklogError(f"{db}: it holds no runs yet; add one with `sparklog ingest LOG`")
    return str(rows[0][0])
