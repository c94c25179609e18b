"""Ingests the same paths again and again."""

import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import count

from sparklog.decode.checkpoints import Checkpoints
from sparklog.errors import SparklogError
from sparklog.ingestion.destination import Destination
from sparklog.ingestion.outcomes import IngestedRun, IngestResult
from sparklog.ingestion.pipeline import Ingester
from sparklog.read.problems import Problem, ProblemKind, kind_of
from sparklog.store.opening import DatabaseBusy

_NOT_YET = (ProblemKind.NO_LOG, ProblemKind.NOT_STARTED)


def watch(
    target: Destination, sources: list[str], interval_s: float, force: bool = False
) -> Iterator[IngestResult]:
    """Yields what is new after each look. A problem is reported once, however long it lasts.

    Only the first look can end it with an error, and only one that will not pass by itself.
    """
    with closing(Checkpoints()) as checkpoints:
        # It remembers what it has read, so a run that someone removes is not brought back.
        for result in _looks(Ingester(target, force, checkpoints), sources):
            yield result
            checkpoints.expire()
            time.sleep(interval_s)


def _looks(ingester: Ingester, sources: list[str]) -> Iterator[IngestResult]:
    reported: set[Problem] = set()
    reported_older: set[IngestedRun] = set()
    for look in count():
        try:
            result = ingester.ingest(sources)
        except SparklogError as error:
            will_pass = isinstance(error, DatabaseBusy) or kind_of(error) == ProblemKind.TRANSIENT
            if look == 0 and not will_pass:
                raise
            result = IngestResult(failures=[Problem.from_error("will try again", error)])
        problems = [p for p in result.failures if p not in reported and p.kind not in _NOT_YET]
        skipped = [p for p in result.skipped if p not in reported and p.kind not in _NOT_YET]
        reported = {*result.failures, *result.skipped}
        older = {run for run in result.runs if run.outcome == "older"} - reported_older
        reported_older |= older
        runs = [run for run in result.runs if run.is_news or run in older]
        yield replace(result, runs=runs, failures=problems, skipped=skipped)
