from collections.abc import Iterator

from sparklog.advice.changes import Change, Remove, Scale
from sparklog.advice.facts.driver import Pause
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import Fix, ask
from sparklog.advice.rule import Case, rule, stages
from sparklog.settings import GIB, MIB
from sparklog.units import duration, size

_MIN_BYTES = 4 * MIB
_RISKY_BYTES = 100 * MIB
_METRICS_BYTES = 8192  # every task sends about this much, whatever its result
_BYTES_PER_MS = (
    1000  # a driver gets through rows at least this fast; a longer pause has another cause
)
_SAVED = 0.9
_LIMIT = "spark.driver.maxResultSize"
_ARROW = "spark.sql.execution.arrow.pyspark.enabled"


@rule("A large result went to the driver", stages, "likely", explains=("driver_time",))
def large_result(stage: Stage) -> Iterator[Case]:
    """A stage sent much data to the driver, which must hold all of it.

    The driver's time just after it is taken to go to those rows. Where that is little, the driver's
    memory is still a risk.

    Slow:   Counter(row.country for row in orders.collect())
    Better: orders.groupBy("country").count().collect()
    """
    sent_bytes = stage.result_bytes - _METRICS_BYTES * stage.tasks
    only_reports = stage.query and stage.query.writes
    if sent_bytes <= 0 or stage.lineage.is_broadcast or stage.purpose or only_reports:
        return
    is_risky = sent_bytes >= min(_RISKY_BYTES, (stage.settings.size(_LIMIT) or GIB) / 2)
    if sent_bytes < _MIN_BYTES and not is_risky:
        return
    change: list[Change] = [Remove(stage.part(stage.result_ms))]
    after_ms = 0
    if pause := stage.run.once(_pauses_after).get(stage):
        after_ms = pause.ms_in("results", "driver_code")
        # At the run's end, the last seconds of the driver's code cannot be told from shutdown.
        after_ms += pause.edge_ms if not pause.before and pause.ms_in("driver_code") else 0
        change.append(
            Scale(pause.part(min(after_ms, sent_bytes / _BYTES_PER_MS)), factor=1 - _SAVED)
        )
    fix = _fix(stage)
    yield Case(
        stage,
        f"{stage.verb or 'collect'}() sent {size(stage.result_bytes)} to the driver"
        + f", and no task ran for the next {duration(after_ms)}" * (after_ms >= 1000)
        + f"; {_LIMIT} is {stage.settings.get(_LIMIT, '1g')}" * is_risky
        + ".",
        fix,
        change,
        otherwise="risk" if is_risky else None,
        weight=stage.result_bytes,
        line=stage.run.profile.line_that_sets(stage, *(fix.settings or ())),
    )


def _pauses_after(run: Run) -> dict[Stage | None, Pause]:
    return {pause.after: pause for pause in run.pauses}


def _fix(stage: Stage) -> Fix:
    flag, version = stage.settings.flag(_ARROW), stage.run.version
    has_arrow = "Arrow" in (stage.name or "") or (version >= 402 if flag is None else flag)
    if stage.verb == "toPandas" and version >= 300 and not has_arrow:
        return Fix(
            f"Set {_ARROW}=true, so that toPandas() moves columns and not rows.", {_ARROW: "true"}
        )
    return ask(
        "Does the driver need every row?",
        "If not, do that work in Spark: aggregate, filter or write the rows there, and collect "
        "only the result.",
    )
