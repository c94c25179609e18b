"""Turns a log, the name of a stored run or a live session into stored runs."""

import os
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from sparklog import units
from sparklog.api import live
from sparklog.api.stores import Store, StoredRun
from sparklog.api.warnings import warn, warn_if_outdated, warn_of_faults
from sparklog.errors import SparklogError, UsageError
from sparklog.redaction import redact_text
from sparklog.store import database, selection
from sparklog.store.database import Location

if TYPE_CHECKING:
    from sparklog.ingestion.outcomes import IngestResult

# Stores the logs at a path in a database, and returns their run ids.
Ingest = Callable[[str, str], list[str]]


def ingest_logs(path: str, db: str) -> list[str]:
    from sparklog.ingestion.pipeline import ingest

    return reported_run_ids(ingest([path], db=db), db)


def reported_run_ids(result: "IngestResult", db: str) -> list[str]:
    """The runs of an ingest, after a warning for each fault in the logs that it read."""
    if any(run.outcome != "unchanged" for run in result.runs):
        with database.connect(db, only={run.run_id for run in result.runs}) as con:
            warn_of_faults(con, result)
    return [run.run_id for run in result.runs]


class Finder:
    """Looks names up in `db`. Logs are stored there too if it `keeps_logs`."""

    def __init__(self, db: str, ingest: Ingest = ingest_logs, keeps_logs: bool = True) -> None:
        self._named, self._ingest, self._keeps_logs = Store(db), ingest, keeps_logs

    @staticmethod
    def for_python(db: Location) -> "Finder":
        """With no `db`, names are looked up in the default database, and logs are not kept."""
        path = database.database_path(db)
        # A notebook can change its working directory between two calls.
        return Finder(path if "://" in path else os.path.abspath(path), keeps_logs=bool(db))

    def latest(self, source: object) -> StoredRun:
        *others, run = self.all([source])
        if others:
            count = units.plural(len(others) + 1, "run")
            warn(f"{redact_text(str(source))} holds {count}; this is the latest.")
        return run

    def all(self, sources: Iterable[object]) -> list[StoredRun]:
        """None stands for the run that was ingested last."""
        return list(dict.fromkeys(run for source in sources for run in self._find(source)))

    def repeats(self, sources: Iterable[object]) -> list[StoredRun]:
        """As `all`, but a text can also list several runs, as in `a1,a2,a3`."""
        return self.all(part for source in sources for part in _split(source))

    @cached_property
    def _for_logs(self) -> Store:
        return self._named if self._keeps_logs else Store.temporary()

    def _find(self, source: object) -> list[StoredRun]:
        if isinstance(source, StoredRun):
            return [source]
        if live.is_session(source):
            return self._find_live(source)
        if isinstance(source, os.PathLike):
            return self._select(os.path.abspath(os.path.expanduser(source)), self._for_logs)
        if source is not None and not isinstance(source, str):
            raise UsageError(
                f"a run cannot be loaded from a {type(source).__name__}. Give the path of a log, "
                "the id or name of a stored run, or a SparkSession."
            )
        if self._keeps_logs or not source:
            return self._select(source, self._named)
        if selection.names_logs(source, self._named.path):
            return self._select(source, self._for_logs)
        if not database.is_lake(self._named.path) and not os.path.exists(self._named.path):
            raise SparklogError(
                f"{source}: there is no such log, and no database {self._named.path} "
                "in which to look for a run of that name"
            )
        return self._select(source, self._named)

    def _find_live(self, session: object) -> list[StoredRun]:
        from sparklog.ingestion.outcomes import IngestError

        try:
            with live.log_of(session) as path:
                return self._select(path, self._for_logs)
        except IngestError as error:
            raise SparklogError(
                f"the session's event log cannot be read yet ({error}). Spark may still hold its "
                "events in a buffer: run a job, and try again."
            ) from error

    def _select(self, text: str | None, store: Store) -> list[StoredRun]:
        scopes = selection.select(
            text, store.path, lambda log: self._ingest(log, store.path), warn_if_outdated
        )
        return [StoredRun(store, scope) for scope in scopes]


def _split(source: object) -> list[object]:
    if not isinstance(source, str) or os.path.exists(source):
        return [source]
    names = [name.strip() for name in source.split(",")]
    if not all(names):
        raise UsageError(f"{source!r} has an empty name: give a run, or repeats as a1,a2,a3")
    return [*names]
