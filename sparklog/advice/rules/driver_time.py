from collections.abc import Iterator

from sparklog.advice.changes import Remove
from sparklog.advice.cures import Cure
from sparklog.advice.cures.driver import built_on_driver
from sparklog.advice.facts.driver import Pause
from sparklog.advice.facts.run import Run
from sparklog.advice.fixes import Fix, ask, edit
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.units import duration

# What Spark ordinarily needs to submit a stage, and to load the code for a run's first query.
_USUAL_PAUSE_MS = 150
_FIRST_QUERY_MS = 8000
_SQL_WARM_UP_MS = 4000  # a cold JVM plans its next queries slowly too
_LONG_PAUSE_MS = 3000


@rule("The executors waited for the driver", whole_run, "likely")
def driver_time(run: Run) -> Iterator[Case]:
    """No stage was running, because the driver was busy with your code or with planning.

    Slow:   totals = [score(row) for row in orders.collect()]
    Better: totals = orders.select(score_column("amount")).collect()
    """
    in_sql = (it for it in run.stages.values() if it.execution_id is not None)
    first_sql = min(in_sql, key=lambda stage: stage.from_ms, default=None)
    to_forgive_ms = _SQL_WARM_UP_MS if first_sql else 0
    for pause in run.pauses:
        stage = pause.before
        pause_ms = pause.planning_ms + pause.ms_in("driver_code", "results", "catalog")
        excess_ms = pause_ms - (
            _FIRST_QUERY_MS if stage and stage is first_sql else _USUAL_PAUSE_MS
        )
        if excess_ms <= 0 or not (stage or pause.after):
            continue
        if pause_ms < _LONG_PAUSE_MS:
            forgiven_ms = min(excess_ms, to_forgive_ms)
            excess_ms, to_forgive_ms = excess_ms - forgiven_ms, to_forgive_ms - forgiven_ms
            if stage and stage.is_batch:  # a stream's batches have rules of their own
                continue
        is_planning = stage and 2 * pause.planning_ms > pause_ms
        call = stage and (stage.user_line or stage.call)
        when = f"before stage {stage.stage_id}" if stage else "after the last stage"
        earlier = pause.after and pause.after.user_line
        if stage and earlier and earlier != call:
            when = f"after {earlier} and {when}"
        clue = _clue(pause) if pause_ms >= _LONG_PAUSE_MS else None
        yield Case(
            pause.place._replace(
                execution_id=stage.execution_id if stage and is_planning else None
            ),
            f"The driver took {duration(pause_ms)} with no task running, {when}"
            f"{f' ({call})' if call else ''}.{f' {clue.why}' if clue else ''}",
            clue.fix if clue else _fix(pause, pause_ms),
            [Remove(pause.part(excess_ms))],
        )


def _clue(pause: Pause) -> Cure | None:
    """What the next query shows of the driver's work. A profile shows that work itself."""
    query = pause.before and not pause.before.run.has_profile and pause.before.query
    return next(built_on_driver(query), None) if query else None


def _fix(pause: Pause, pause_ms: int) -> Fix:
    if pause_ms < _LONG_PAUSE_MS:
        return ask(
            "Do these actions have to run one by one?",
            "Each pays for planning and a round trip. Run fewer, larger jobs, or submit "
            "independent ones from several threads.",
        )
    if 2 * pause.planning_ms > pause_ms:
        return edit(
            "Spark was preparing the query: planning it, and finding the files and splits of its "
            "tables. Read fewer files and partitions, and cut a long plan with localCheckpoint()."
        )
    if 2 * pause.ms_in("catalog") > pause_ms:
        return ask(
            "Are all the commands such as CREATE TABLE needed?",
            "That time went to them, since each waits for the catalog. Run fewer of them.",
        )
    if not pause.before:
        is_plain = bool(pause.after and not pause.after.run.has_profile)
        return ask(
            "Does the rest of your code need Spark?",
            "If not, stop the session as soon as Spark's work is done, so that the cluster does "
            "not wait for it." + " sparklog run shows which line takes that time." * is_plain,
        )
    seen_by = "the log does not show what it did, but sparklog run would"
    if pause.before.run.has_profile:
        seen_by = "sparklog lines shows what it did"
    return ask(
        "Does the code before that call have to run on the driver, with the cluster waiting?",
        f"The gain is an upper limit: {seen_by}. Move loops over data into tasks, and overlap "
        "waits with jobs by using threads.",
    )
