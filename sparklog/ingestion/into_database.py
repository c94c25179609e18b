"""A database file as the destination of an ingest. It is held only while a batch is written."""

import logging
import os
from functools import partial

from sparklog.decode.batches import Progress
from sparklog.decode.replay import StagedRun
from sparklog.errors import SparklogError
from sparklog.ingestion import loading
from sparklog.ingestion.destination import KnownFiles, Results, files_read
from sparklog.ingestion.staging import staged_batches
from sparklog.read.layouts import Log
from sparklog.read.limits import MIB
from sparklog.read.problems import Problem
from sparklog.store import database, formats
from sparklog.store.bookkeeping import in_transaction, write_meta

# Up to this much is decoded in about a second, even if it is compressed.
_QUICK_BYTES = MIB

_log = logging.getLogger("sparklog")


class DatabaseDestination:
    def __init__(self, path: str) -> None:
        self._path = path
        self._last_run: str | None = None

    def known_files(self) -> KnownFiles:
        with database.reading_if_present(self._path) as con:
            if not con:
                return {}
            meta = formats.read_meta(con, self._path)
            self._last_run = meta.get("last_run")
            if not os.access(self._path, os.W_OK):  # reading a log again would only fail
                return files_read(con, by_any_decoder=True)
            return files_read(con) if int(meta["format_version"]) == formats.FORMAT_VERSION else {}

    def store(self, logs: list[Log], progress: Progress, force: bool) -> Results:
        def write(folder: str, runs: list[StagedRun]) -> Results:
            with database.writing(self._path) as con:
                loaded = list(loading.load(con, folder, runs, force))
            for result in loaded:
                self._last_run = self._last_run if isinstance(result, Problem) else result.run_id
                yield result

        if sum(log.size for log in logs) > _QUICK_BYTES and os.path.exists(self._path):
            with database.writing(self._path):
                pass  # if the database is busy, the user hears so before the long part
        return staged_batches(logs, progress, write)

    def make_default(self, run_id: str) -> None:
        if run_id == self._last_run:
            return
        try:
            with database.writing(self._path, database.BRIEF_WAIT_S) as con:
                in_transaction(con, partial(write_meta, con, "last_run", run_id))
        except SparklogError:
            _log.warning(f"{self._path} cannot be written to now, so its default run is unchanged.")
