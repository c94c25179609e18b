"""From paths to stored runs: find the logs, stage them on all cores, and load them in batches."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Literal, cast

import duckdb
from duckdb import DuckDBPyConnection

from sparklog.decode.batches import Progress, in_batches, stage_batch
from sparklog.decode.replay import StagedRun
from sparklog.decode.workers import Workers
from sparklog.errors import SparklogError
from sparklog.read.discovery import Problem, describe, find_logs
from sparklog.store import database, loading
from sparklog.store.database import Location

Outcome = Literal["added", "replaced", "unchanged", "older"]
Source = str | os.PathLike[str]

# Values that decode as JSON but do not fit their column.
_BAD_VALUES = (duckdb.DataError, duckdb.InvalidInputException)


@dataclass(frozen=True)
class IngestedRun:
    run_id: str
    source: str
    outcome: Outcome  # "older": the database already had a fuller copy, and kept it


@dataclass
class IngestResult:
    runs: list[IngestedRun] = field(default_factory=list)
    failures: list[Problem] = field(default_factory=list)  # input that could not be stored
    skipped: list[Problem] = field(default_factory=list)  # other files in folders and archives


class IngestError(SparklogError):
    """Some input failed. The rest was stored, and `result` lists both."""

    def __init__(self, result: IngestResult) -> None:
        super().__init__("\n".join(map(str, result.failures)))
        self.result = result


def ingest(
    paths: Source | Iterable[Source],
    db: Location = None,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> IngestResult:
    """Store the event logs in these files, folders, archives, globs or URLs; "-" is standard input.

    Each run is stored whole or not at all. `progress` is called with the bytes read so far and
    their total. If any input fails, the rest is stored and IngestError is raised.
    """
    sources = [paths] if isinstance(paths, str | os.PathLike) else paths
    path = database.database_path(db)
    try:
        result = _ingest([os.fspath(source) for source in sources], path, progress)
    except OSError as error:
        raise SparklogError(f"{error.filename or path}: {describe(error)}") from error
    if result.failures:
        raise IngestError(result)
    return result


def _ingest(
    sources: list[str], path: str, on_progress: Callable[[int, int], None] | None
) -> IngestResult:
    known: dict[tuple[str, str | None], str] = {}
    last_run = None
    with database.reading_if_present(path) as con:
        if con:
            rows = con.execute("SELECT name, version, run_id FROM internal.sources").fetchall()
            known = {(name, version): run_id for name, version, run_id in rows}
            last_run = database.read_meta(con, path).get("last_run")

    with ExitStack() as resources:
        found = find_logs(sources, lambda file: (file.name, file.version) in known, resources)
        unchanged = {known[file.name, file.version]: file.name for file in found.unchanged}
        runs = [IngestedRun(run_id, name, "unchanged") for run_id, name in unchanged.items()]
        result = IngestResult(runs, found.failures, found.strays)
        workers = resources.enter_context(closing(Workers()))
        progress = Progress(sum(log.size for log in found.logs), on_progress)
        for logs in in_batches(found.logs):
            with tempfile.TemporaryDirectory(prefix="sparklog-") as folder:
                staged = stage_batch(logs, folder, workers, progress)
                result.failures += [item for item in staged if isinstance(item, Problem)]
                if good := [item for item in staged if isinstance(item, StagedRun)]:
                    with database.writing(path) as con:
                        for item in _load(con, folder, good):
                            (result.failures if isinstance(item, Problem) else runs).append(item)  # type: ignore[arg-type]
                    last_run = runs[-1].run_id if runs else last_run

    # Naming one stored log again makes it the run that commands take by default.
    if len(runs) == 1 and runs[0].run_id != last_run:
        with database.writing(path) as con, database.transaction(con):
            database.write_meta(con, "last_run", runs[0].run_id)
    return result


def _load(
    con: DuckDBPyConnection, folder: str, runs: list[StagedRun]
) -> Iterator[IngestedRun | Problem]:
    try:
        with database.transaction(con):
            outcomes = loading.load(con, folder, runs)
            database.write_meta(con, "last_run", runs[-1].row["run_id"])
    except _BAD_VALUES as error:
        if len(runs) == 1:
            cause = database.first_line(error).rpartition(": ")[2]
            yield Problem(
                runs[0].row["source"], f"it holds a value that cannot be stored ({cause})"
            )
        else:
            yield from _load(con, folder, runs[: len(runs) // 2])
            yield from _load(con, folder, runs[len(runs) // 2 :])
        return
    for run in runs:
        yield IngestedRun(run.row["run_id"], run.row["source"], cast(Outcome, outcomes[run.log]))
