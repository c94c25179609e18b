from collections.abc import Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.facts.rows import OF_RUNS
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import edit
from sparklog.advice.repeats import repeated_rdds
from sparklog.advice.rule import Case, rule, stages
from sparklog.plans.operators import Python
from sparklog.units import count, duration

_MIN_PYTHON_SHARE = 0.4
_MIN_ROWS = 50_000
_PLAIN_ROW_MS = 0.005  # a few small columns pass this quickly, and an RDD job should take them so
_SLOW_ROW_MS = 0.03
_CONVERSIONS = f"""
SELECT DISTINCT run_id, stage_id, call_site FROM rdds WHERE {OF_RUNS} AND call_site LIKE 'rdd at %'
"""


@rule("A DataFrame's rows went through Python as an RDD", stages, "likely")
def python_rdd(stage: Stage) -> Iterator[Case]:
    """A job left the DataFrame API for a Python RDD, so every column of every row went to Python.

    Slow:   orders.rdd.map(lambda row: (row.clerk, row.price)).reduceByKey(operator.add)
    Better: orders.groupBy("clerk").sum("price")
    """
    if not stage.lineage.is_python or stage.input_records < _MIN_ROWS or stage.work_of(Python):
        return
    if not stage.lineage.has("^Scan (?!Existing)") or stage.source.format in (None, "text"):
        return
    python_ms = stage.cause_share("python") * stage.task_ms
    row_ms = python_ms / stage.input_records
    comes_back = stage.execution_id is not None  # as a DataFrame, so its rows cross twice
    if python_ms < _MIN_PYTHON_SHARE * stage.task_ms or (row_ms < _PLAIN_ROW_MS and not comes_back):
        return
    if any(stage in it.stages for it in stage.run.once(repeated_rdds)):
        return  # where several actions compute one RDD, a cache is the smaller change
    text = (
        "Stay in the DataFrame API: write the work after .rdd with select, groupBy and built-in "
        "functions."
    ) + " monotonically_increasing_id() gives each row a unique number." * comes_back
    if row_ms > _SLOW_ROW_MS:
        text = (
            "That is far more than passing a row takes, so your function is slow. Move what it "
            "repeats for each row, such as opening a file or a connection, into mapPartitions; "
            "or write it with DataFrame functions."
        )
    call = stage.run.users_call(stage.name) or stage.call
    yield Case(
        stage,
        f"Python had {duration(python_ms)} of the tasks' {duration(stage.task_ms)}"
        f"{f' in {call}' * bool(call)}, for "
        f"{stage.input_records:,} rows of {stage.source.name or 'a DataFrame'}: "
        f"{count(1000 * row_ms)} microseconds a row.",
        edit(text),
        # The JVM does such work many times as fast.
        [Scale(stage.part(python_ms) if comes_back else stage, factor=0.1)],
        topic=stage.source.name,
        line=stage.run.once(_lines_of_rdd).get(stage.stage_id),
    )


def _lines_of_rdd(run: Run) -> dict[int, str]:
    """By stage, the line that has `.rdd`. Only the profiler gives it."""
    calls = run.rows(_CONVERSIONS) if run.has_profile else ()
    return {stage_id: call.removeprefix("rdd at ") for stage_id, call in calls}
