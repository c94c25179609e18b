"""Shapes that call Python more often, or give it more, than they must."""

from collections.abc import Iterator

from sparklog.advice.cures import Cure
from sparklog.advice.cures.shapes.shape import (
    MANY_COLUMNS,
    Finder,
    Shape,
    with_its_shuffle,
)
from sparklog.advice.facts.places import TaskTime
from sparklog.advice.facts.queries import Query, Work
from sparklog.plans import wording
from sparklog.plans.operators import Python
from sparklog.units import count, cut, duration, size

_SMALL_GROUP_ROWS = 100
_CHEAP_VALUE_MS = 0.002  # a function that takes longer costs more than its rows' journey
_WORKER_START_MS = 1500  # with the import of pandas
_SLOW_LOAD_MS = 100


def _python_twice(query: Query) -> Iterator[Shape]:
    seen: dict[str, Work[Python]] = {}
    for work in (it for it in query.work_of(Python) if "EvalPython" in it.operator.name):
        call = work.operator.arguments.parts[0].text if work.operator.arguments.parts else ""
        later = seen.get(call)
        if later and later.stage is work.stage and later.operator.covers(work.operator):
            in_both = sum(map(work.stage.cause_share, ("python", "python_startup")))
            share = later.rows_out / max(later.rows_out + work.rows_out, 1)
            yield Shape(
                work,
                [TaskTime(work.stage, in_both * share)],
                f"The UDF {work.operator.function_name or 'in it'} ran twice for "
                f"{count(later.rows_out)} rows: once for a filter, and once for its column.",
                Cure("", None, "Call asNondeterministic() on the UDF, so that it runs once.", 0),
            )
        seen[call] = work


def _python_for_small_groups(query: Query) -> Iterator[Shape]:
    for work in query.work_of(Python):
        name, groups = work.operator.name, work.rows_out
        if "Aggregate" in name and 0 < work.rows_in < _SMALL_GROUP_ROWS * groups:
            seen = f"for each of {count(groups)} groups, of {count(work.rows_in)} rows in all"
        elif "Window" in name and "unboundedpreceding$(), unboundedf" not in work.operator.line:
            seen = "for the frame of each row"
        else:
            continue
        yield Shape(
            work,
            [work],
            f"Python was called {seen}, for {work.operator.function_name or 'a pandas UDF'}.",
            Cure(
                "",
                "Can built-in aggregates do it?",
                "If not, use applyInPandas on a coarser key, and group or roll inside pandas.",
                0.2,
            ),
        )


def _every_column_to_python(query: Query) -> Iterator[Shape]:
    for work in query.work_of(Python):
        takes_table = "EvalPython" not in work.operator.name or "struct(" in work.operator.line
        columns = work.operator.call.columns() if takes_table else []
        rows, stage = work.rows_in or work.rows_out, work.stage
        python_ms = stage.cause_share("python") * stage.task_ms
        is_cheap = python_ms < _CHEAP_VALUE_MS * rows * len(columns)
        if len(columns) >= MANY_COLUMNS and is_cheap:
            yield Shape(
                work,
                with_its_shuffle(work, "scan"),
                f"{len(columns)} columns went to {work.operator.function_name or 'Python'}"
                + f", {size(work.python_sent_bytes)} in all" * bool(work.python_sent_bytes)
                + f": {cut(wording.listed(columns), 150)}.",
                Cure(
                    "Spark cannot see which of them a Python function uses.",
                    "Does it need them all?",
                    "If not, select the ones that it needs just before the call.",
                    0.4,
                ),
            )


def _slow_to_load(query: Query) -> Iterator[Shape]:
    """A worker starts once, but it unpickles the function again for each task."""
    for stage in query.stages:
        work = next(iter(stage.work_of(Python)), None)
        workers = stage.slots if stage.run.is_local else stage.peak_slots
        loading_ms = stage.cause_share("python_startup") * stage.task_ms
        loading_ms -= _WORKER_START_MS * workers
        reuses = stage.settings.flag("spark.python.worker.reuse") is not False
        if (
            work
            and reuses
            and loading_ms > _SLOW_LOAD_MS * stage.tasks >= 4 * _SLOW_LOAD_MS * workers
        ):
            yield Shape(
                work,
                [stage.part(loading_ms)],
                f"Each of {stage.tasks:,} tasks took about {duration(loading_ms / stage.tasks)} "
                f"to load {work.operator.function_name or 'its Python function'}.",
                Cure(
                    "A function is unpickled for each task, with every object that it refers to.",
                    "Does it use a large dict, table or model?",
                    "If so, join with that, or pass it with sparkContext.broadcast().",
                    0.2,
                ),
            )


FINDERS: list[Finder] = [
    *(_python_twice, _python_for_small_groups, _every_column_to_python, _slow_to_load)
]
