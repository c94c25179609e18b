"""`ingest --watch`: prints what is new, and raises an alert when a run is in trouble."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from sparklog.api.warnings import unused_input
from sparklog.cli.stopping import interruptible
from sparklog.cli.terminal import say, show
from sparklog.errors import SparklogError, UsageError

if TYPE_CHECKING:
    from sparklog.reports.alerts import Alert

_COMMAND_TIMEOUT_S = 60
_CHECK_EVERY_S = 10  # a silent run is checked this often, so that the database is mostly free


def watch_logs(
    paths: list[str], interval_s: float, force: bool, on_alert: str | None, **options: Any
) -> None:
    from sparklog.ingestion.pipeline import destination
    from sparklog.ingestion.watching import watch

    if "-" in paths:
        raise UsageError("standard input cannot be watched")
    target, lookout = destination(**options), _Lookout(options["lake"] or options["db"])
    say("Watching for new and growing logs. Press Ctrl-C to stop.")
    with suppress(KeyboardInterrupt), interruptible():
        for result in watch(target, paths, interval_s, force):
            news = [run for run in result.runs if run.is_news]
            for run in news:
                show(f"{time.strftime('%H:%M:%S')} {run.outcome} {run.run_id} from {run.source}")
            for failure in result.failures:
                say(f"error: {failure}")
            for line in unused_input(result):
                say(line)
            for alert in lookout.new_alerts({run.run_id for run in news}):
                show(
                    f"{time.strftime('%H:%M:%S')} alert {alert.event} {alert.run_id}: "
                    f"{alert.message} {alert.link or ''}".strip()
                )
                if on_alert:
                    _run(on_alert, alert)
            sys.stdout.flush()


class _Lookout:
    """It tells of each event once. Runs that had ended before it started are old news."""

    def __init__(self, store: str | None) -> None:
        self._store, self._started_ms = store, time.time() * 1000
        self._running: set[str] = set()
        self._unchecked: set[str] = set()
        self._told: set[tuple[str, str, int | None]] = set()
        self._checked_at = 0.0

    def new_alerts(self, changed: set[str]) -> "list[Alert]":
        import duckdb

        self._unchecked |= changed
        if time.monotonic() - self._checked_at >= _CHECK_EVERY_S:
            self._unchecked |= self._running
            self._checked_at = time.monotonic()
        try:
            alerts = self._check() if self._unchecked else []
        except (SparklogError, duckdb.Error, OSError):
            return []  # the store is busy or down, so the next look tries again
        self._unchecked = set()
        new = {}
        for it in alerts:
            key = it.run_id, it.event, it.stage_id if it.event == "hangs" else None
            if key not in self._told:
                self._told.add(key)
                new[key] = it
        return list(new.values())

    def _check(self) -> "list[Alert]":
        from sparklog.reports.alerts import alerts_of
        from sparklog.reports.running import progress_of
        from sparklog.store.database import connect

        query = """
            SELECT run_id FROM runs
            WHERE run_id IN (SELECT unnest(?)) AND (NOT complete OR epoch_ms(ended_at) >= ?)
        """
        alerts: list[Alert] = []
        with connect(self._store, only=self._unchecked) as con:
            rows = con.execute(query, [list(self._unchecked), self._started_ms]).fetchall()
            self._running -= self._unchecked
            for (run_id,) in rows:
                progress = progress_of(con, run_id)
                if not progress or progress.silent_ms is not None:
                    alerts += alerts_of(con, run_id)
                    self._running |= {run_id} if progress and progress.stages else set()
        return alerts


def _run(command: str, alert: "Alert") -> None:
    """The log's text reaches the command only on its standard input."""
    sys.stdout.flush()
    text = json.dumps(alert._asdict()) + "\n"
    try:
        done = subprocess.run(
            command, shell=True, input=text, text=True, timeout=_COMMAND_TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        say(f"error: --on-alert was stopped after {_COMMAND_TIMEOUT_S} s")
    else:
        if done.returncode:
            say(f"error: --on-alert exited with code {done.returncode}")
