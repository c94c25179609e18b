import math
import re
from collections.abc import Iterator

from sparklog.advice.facts.errors import Error, sentence
from sparklog.advice.facts.failures import Ending, Loss, WastedTask, named_task_id
from sparklog.advice.facts.places import Place
from sparklog.advice.facts.run import Run
from sparklog.advice.fixes import edit
from sparklog.advice.remedies import remedy_for
from sparklog.advice.rule import Case, rule, whole_run

_LATE_NOTICE_MS = 5000  # a loss is logged after its effects
_BY_TASKS = re.compile(r"failed \d+ times|has failed the max|barrier|Lost task")


@rule(
    "The application ended in failure",
    whole_run,
    "certain",
    explains=("task_failures",),
    on_sparks_jobs=True,
)
def root_cause(run: Run) -> Iterator[Case]:
    """Why a failed application failed.

    The cause is traced from the failure that ended it to the task that failed, and from a lost task
    or a failed fetch to the loss of the executor. docs/failures.md lists the known errors.

    Slow:   orders.select(col("price") / col("quantity"))
    Better: orders.select(try_divide("price", "quantity"))
    """
    crashed_at, exception = run.profile.crash or (None, None)
    if not (ending := run.failures.fatal):
        if crashed_at:
            yield Case(
                Place(),
                f"The driver's code raised {exception} at {crashed_at}, and that ended it.",
                edit("See its traceback in the job's output."),
                otherwise="failure",
                line=crashed_at,
            )
        return
    attempts, named_id = _failed_attempts(run, ending), named_task_id(ending)
    # The task that ended the job is the one that Spark names, or else the one that failed most
    # often.
    task = max(
        attempts, key=lambda it: (it.task_id == named_id, it.attempt, it.task_id), default=None
    )
    last, task = task, _first_attempt(task, attempts)
    seen = task.error if task and task.error else ending.error
    # A run that was stored without traces still has the whole chain in its job's message.
    shown = (
        ending.error
        if named_id is not None
        and task is last
        and not seen.note
        and ending.error.wrapper
        and not seen.wrapper
        else seen
    )
    loss = _loss_behind(run, ending, task, attempts, seen)
    cause = loss.error._replace(wrapper=None) if loss else shown
    line = cause.failing_line or shown.failing_line or ending.error.failing_line
    stage = run.stages.get(task.stage_id) if task else None
    query = run.queries.get(-1 if ending.execution_id is None else ending.execution_id)
    said = [sentence(loss.story if loss else shown.line), _ended(ending, last, len(attempts), loss)]
    if last and last.error and task is not last:
        said.insert(1, sentence(f"Its retries then failed on what it had left: {last.error.line}"))
    of_query = query.stages[-1].settings if query and query.stages else None
    yield Case(
        (stage.place if stage else Place())._replace(
            execution_id=ending.execution_id, about=seen.topic
        ),
        " ".join([*said, *cause._replace(failing_line=line).context]),
        remedy_for(cause, run, stage.settings if stage else of_query),
        title=cause.titled("The application ended in failure"),
        otherwise="failure",
        line=line or (None if stage else crashed_at),
    )


def _failed_attempts(run: Run, ending: Ending) -> list[WastedTask]:
    """None if the driver ended the job, whatever its tasks met on the way."""
    if ending.job_id is None or (
        "Job aborted due to" in ending.text and not _BY_TASKS.search(ending.text)
    ):
        return []
    of_job = (it for it in run.failures.tasks if it.error and it.job_id == ending.job_id)
    return [it for it in of_job if it.stage_id in run.stages and run.stages[it.stage_id].has_failed]


def _first_attempt(task: WastedTask | None, attempts: list[WastedTask]) -> WastedTask | None:
    """Where retries failed on what an earlier attempt left, that attempt's error is the cause."""
    if not (task and task.error and task.error.name == "leftover"):
        return task
    same = (it for it in attempts if (it.stage_id, it.partition) == (task.stage_id, task.partition))
    return next((it for it in same if it.error and it.error.name != "leftover"), task)


def _loss_behind(
    run: Run, ending: Ending, task: WastedTask | None, attempts: list[WastedTask], seen: Error
) -> Loss | None:
    """Of the losses that can have led to the failure, the best explained one."""

    def is_named(loss: Loss) -> bool:
        return bool(task and loss.executor.host and loss.executor.host in (task.message or ""))

    def can_be(loss: Loss) -> bool:
        if loss.removed_ms > (ending.ended_ms or math.inf) + _LATE_NOTICE_MS:
            return False
        if task and task.was_lost:
            return any(
                it.was_lost and it.executor_id == loss.executor.executor_id for it in attempts
            )
        if seen.name.startswith("fetch_"):
            return loss.removed_ms >= (ending.began_ms or 0) or is_named(loss)
        return ending.error.name == "too_many_lost_executors"

    def doubt(loss: Loss) -> tuple[bool, bool, bool, int]:
        return (
            not is_named(loss),
            not loss.error.cause,
            loss.error.kind == "symptom",
            -loss.removed_ms,
        )

    return min(filter(can_be, run.failures.losses), key=doubt, default=None)


def _ended(ending: Ending, task: WastedTask | None, attempts: int, loss: Loss | None) -> str:
    if ending.source == "stream":
        return f"That ended query {ending.stream}, a stream."
    if task:
        lacked = (
            ", which could not fetch the lost data"
            if loss and task.end_reason == "FetchFailed"
            else ""
        )
        after = f", after {attempts:,} failures" if attempts > 1 else ""
        return f"That ended job {ending.job_id} at task {task.task_id}{lacked}{after}."
    if ending.source != "driver":
        return (
            f"That ended {ending.source} "
            f"{ending.execution_id if ending.job_id is None else ending.job_id}."
        )
    if loss:
        return "Then the driver gave up, with exit code 11."
    return "The event log does not show what led to that; see the driver's own log."
