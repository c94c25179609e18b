from collections.abc import Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.facts.places import DriverTime
from sparklog.advice.facts.run import Run
from sparklog.advice.fixes import ask
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.units import duration, plural

_MIN_BATCHES = 8
_SHORT_BATCH_MS = 3000
_TRICKLE_ROWS = 100  # fewer are more likely a live feed, which stream_overhead is about
_FEW_ROWS = 200_000
_MOST_WAITING = 0.1  # of a batch's time


@rule("A stream caught up in very small batches", whole_run, "likely")
def stream_catch_up(run: Run) -> Iterator[Case]:
    """A stream of files never waited for input, yet each batch took only a few rows.

    Each batch pays for planning, for saving state and for the commit.

    Slow:   spark.readStream.option("maxFilesPerTrigger", 1).parquet(folder)
    Better: spark.readStream.option("maxFilesPerTrigger", 1000).parquet(folder)
    """
    for it in run.streams:
        if not it.sources or not all("FileStreamSource" in (one or "") for one in it.sources):
            continue
        is_small = it.duration_ms < _SHORT_BATCH_MS and _TRICKLE_ROWS < it.batch_rows < _FEW_ROWS
        is_busy = it.wait_ms < _MOST_WAITING * it.duration_ms
        if it.warm_batches >= _MIN_BATCHES and is_small and is_busy:
            batches = DriverTime(it.place.about, it.warm_batches * it.duration_ms)
            yield Case(
                it,
                f"{it.name} ran {it.batches:,} batches with no wait between "
                f"them. Each took {duration(it.duration_ms)} on average, for "
                f"{plural(round(it.batch_rows), 'row')}.",
                ask(
                    "Were its files already there, with maxFilesPerTrigger limiting each batch?",
                    "If so, raise or remove that option.",
                ),
                [Scale(batches, factor=0.4)],
                topic=it.stream_id,
                line=run.profile.line_that_sets(None, "maxFilesPerTrigger"),
            )
