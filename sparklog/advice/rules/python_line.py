from collections import defaultdict
from collections.abc import Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.cures import UNKNOWN_PART, Cure
from sparklog.advice.facts.run import Run
from sparklog.advice.hot_lines import hottest
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.plans.operators import Python
from sparklog.units import count, duration, short_duration

# Below this part of the workers' time, moving the rows is the cost, and other rules say so.
_LEAST_IN_LINES = 0.5
_BRINGS_ROWS = ("pyspark.worker", "pyspark.serializers", "pyspark.sql.pandas", "pyspark.sql.conv")
_USUAL_LINE_MS = 0.001
_UNKNOWN = Cure(
    "",
    "Does it repeat work for each row that could be done once?",
    "If so, do that once for each partition or batch. Otherwise use built-in functions, or a "
    f"library call on whole columns. {UNKNOWN_PART}",
)


@rule(
    "One line takes most of a Python function's time",
    whole_run,
    "likely",
    explains=("python_udf", "python_rdd"),
    is_last_resort=True,
)
def python_line(run: Run) -> Iterator[Case]:
    """Tasks spent their time on one line of a UDF or an RDD function. It needs a profile.

    Slow:   udf(lambda key: json.load(open("rates.json"))[key])
    Better: rates = json.load(open("rates.json")); udf(lambda key: rates[key])
    """
    for stage_id, sampled in run.profile.in_python.items():
        stage, by_function = run.stages.get(stage_id), defaultdict(list)
        for it in sampled:
            if it.stack.lines and not "".join(it.stack.callees[:1]).startswith(_BRINGS_ROWS):
                by_function[it.stack.lines[0].file, it.stack.lines[0].function].append(it)
        in_lines_ms = sum(it.ms for of in by_function.values() for it in of)
        if not stage or in_lines_ms < _LEAST_IN_LINES * sum(it.ms for it in sampled):
            continue
        work = max(stage.work_of(Python), key=lambda it: it.share, default=None)
        rows = work and (work.rows_in or work.rows_out)
        for (file, function), group in by_function.items():
            hot = hottest(group)
            cure = hot.cure or _UNKNOWN
            seen = f"{function} had {duration(hot.ms)} of the tasks' {duration(stage.task_ms)}"
            if rows := rows or stage.input_records:
                seen += f": {short_duration(hot.ms / rows)} for each of {count(rows)} rows"
                seen += f", where a simple line takes {short_duration(_USUAL_LINE_MS)}"
            yield Case(
                work or stage,
                f"{seen}. {hot.details}",
                cure.fix,
                [Scale(stage.part(hot.ms), factor=cure.kept)],
                topic=(file, function),
                line=hot.line,
            )
