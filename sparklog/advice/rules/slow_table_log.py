from collections.abc import Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.facts.driver import Pause
from sparklog.advice.facts.places import DriverTime
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.advice.facts.table_changes import driver_counts
from sparklog.advice.fixes import edit
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.plans.formats import METADATA
from sparklog.plans.paths import DELTA_LOG
from sparklog.units import count, duration

_MANY_COMMITS = 200  # Delta's own default is a checkpoint after every 10
_MANY_MANIFESTS = 100


@rule(
    "Reading a table's log took long",
    whole_run,
    "likely",
    explains=("driver_time",),
    on_sparks_jobs=True,
)
def slow_table_log(run: Run) -> Iterator[Case]:
    """Delta replayed many commits since its last checkpoint, or Iceberg read many manifests.

    Slow:   delta.checkpointInterval = 10000, on a table that a stream writes
    Better: delta.checkpointInterval = 10
    """
    for query in run.planned_queries:
        for scan in (it for it in query.work if it.kind == "scan"):
            table, files = scan.table, scan.files
            if not (table and files):
                continue
            if scan.stage.purpose == METADATA and files.number >= _MANY_COMMITS:
                name = (table.name or "a Delta table").removesuffix(DELTA_LOG)
                yield Case(
                    scan,
                    f"Delta read {count(files.number)} files of the log of {name}.",
                    edit(
                        "A checkpoint would replace them. Set the table's delta.checkpointInterval "
                        "to 10, and make sure that its writers can write checkpoints."
                    ),
                    [Scale(scan.stage, factor=0.1)],
                    topic=name,
                )
            elif table.format == "iceberg":
                counts = run.once(driver_counts)[query.execution_id, scan.operator.operator_id]
                manifests, ms = counts.get("manifests", 0), counts.get("planning time", 0)
                if manifests >= _MANY_MANIFESTS:
                    time = DriverTime((table.name, query.execution_id), ms, *scan.place[:2])
                    if pause := run.once(_pauses_before).get(query.stages[0]):
                        time = pause.part(min(ms, pause.to_ms - pause.from_ms))
                    yield Case(
                        time,
                        f"Iceberg took {duration(ms)} to read {count(manifests)} manifests of "
                        f"{table.name}.",
                        edit(f"CALL system.rewrite_manifests('{table.name}') joins them."),
                        [Scale(time, factor=0.2)],
                        topic=table.name,
                    )


def _pauses_before(run: Run) -> dict[Stage | None, Pause]:
    return {pause.before: pause for pause in run.pauses}
