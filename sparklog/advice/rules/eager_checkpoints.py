from collections.abc import Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.facts.places import DriverTime
from sparklog.advice.facts.queries import Query
from sparklog.advice.facts.run import Run
from sparklog.advice.fixes import edit
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.plans.formats import METADATA, writes_checkpoint
from sparklog.units import duration

_MIN_CHECKPOINTS = 5
_MOST_COMMITS_APART = 3
_USUAL_COMMITS_APART = 10


@rule("Delta wrote a checkpoint after every few commits", whole_run, "likely", on_sparks_jobs=True)
def eager_checkpoints(run: Run) -> Iterator[Case]:
    """Each commit, of a statement or of a stream's batch, wrote the whole state of the table.

    Slow:   delta.checkpointInterval = 1
    Better: delta.checkpointInterval = 10
    """
    ran = [it for it in run.queries.values() if it.stages]
    of_log = [it for it in ran if _is_metadata(it)]
    checkpoints = [it for it in of_log if writes_checkpoint(it.plan.operators)]
    commits = [it for it in ran if not _is_metadata(it) and any(s.output_bytes for s in it.stages)]
    apart = len(commits) / max(len(checkpoints), 1)
    if len(checkpoints) < _MIN_CHECKPOINTS or not 0 < apart <= _MOST_COMMITS_APART:
        return
    # Each checkpoint first has Delta compute the table's state.
    ids = {it.execution_id - before for it in checkpoints for before in range(3)}
    ms = sum(it.to_ms - it.from_ms for it in of_log if it.execution_id in ids)
    stage = checkpoints[0].stages[0]
    yield Case(
        stage,
        f"Delta wrote {len(checkpoints):,} checkpoints for {len(commits):,} writes, which took "
        f"{duration(ms)}.",
        edit("ALTER TABLE ... SET TBLPROPERTIES (delta.checkpointInterval = 10), its default."),
        [Scale(DriverTime("checkpoints", ms, stage.trial), factor=apart / _USUAL_COMMITS_APART)],
        topic="checkpoints",
    )


def _is_metadata(query: Query) -> bool:
    return all(it.purpose == METADATA for it in query.stages)
