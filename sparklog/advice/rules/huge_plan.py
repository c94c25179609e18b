from collections.abc import Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.facts.driver import Pause
from sparklog.advice.facts.queries import Query
from sparklog.advice.fixes import edit
from sparklog.advice.rule import Case, rule
from sparklog.plans.expressions import without_ids
from sparklog.plans.operators import Join, Project, Scan
from sparklog.samples.stacks import Line
from sparklog.tally import largest
from sparklog.units import duration

_MIN_OPERATORS = 150
_MIN_REPEATS = 6  # of one join, in a plan that a loop has grown
_MIN_ADDED_COLUMNS = 60
_SAVED = 0.85  # a plan that is built in one step must still be analysed once
_USUAL_STARTUP_MS = 5000


@rule(
    "A huge plan took the driver long to build",
    lambda run: run.pauses,
    "likely",
    explains=("driver_time",),
)
def huge_plan(pause: Pause) -> Iterator[Case]:
    """The driver took long to build and plan a query whose plan is very large.

    Spark does not log the building, so it is taken to be the driver's time just before the query.

    Slow:   for name in names: table = table.withColumn(name, feature(name))
    Better: table = table.withColumns({name: feature(name) for name in names})
    """
    building_ms = pause.ms_in("driver_code") + pause.planning_ms
    if building_ms <= 200 or not (query := pause.before and pause.before.query):
        return
    nodes = query.plan.operators
    working = sum(it.does_work for it in nodes)
    columns = max((_width(it) for it in nodes if isinstance(it, Project)), default=0)
    scanned = sum(max(_width(it) - 24, 0) for it in nodes if isinstance(it, Scan))
    is_wide = columns - 24 - scanned >= _MIN_ADDED_COLUMNS
    joins = (without_ids(it.description) for it in nodes if isinstance(it, Join))
    is_loop = working >= _MIN_OPERATORS / 2 and largest((it, 1) for it in joins)[1] >= _MIN_REPEATS
    if not (is_wide or is_loop) and working < _MIN_OPERATORS:
        return
    text = "Cut the plan with localCheckpoint() every few steps. cache() does not shorten it."
    line = None
    if is_wide:
        text = (
            "Each withColumn() analyses the whole plan again. Add all the columns in one "
            "select() or withColumns() call."
        )
    elif (unions := [it for it in nodes if it.name == "Union"]) and sum(
        not it.children for it in nodes
    ) > 20:
        text = (
            "Each union() analyses the whole plan again. Read all the parts in one call, or "
            "build them in one query, in place of a union in a loop."
        )
        line = query.stages[0].run.profile.line_of_operator(unions[0])
    else:
        line = _commonest_line(query)
    building_ms += 0 if pause.after else max(pause.edge_ms - _USUAL_STARTUP_MS, 0)
    has = f"{columns:,} columns, most of them computed" if is_wide else f"{working:,} operators"
    yield Case(
        pause.place._replace(execution_id=query.execution_id),
        f"No task ran for {duration(pause.to_ms - pause.from_ms)} before or within query "
        f"{query.execution_id}, whose plan has {has}.",
        edit(text),
        [Scale(pause.part(building_ms), factor=1 - _SAVED)],
        topic=is_wide,
        line=line,
    )


def _commonest_line(query: Query) -> Line | None:
    """That of the loop which grew the plan."""
    profile = query.stages[0].run.profile
    grown = (it for it in query.work if isinstance(it.operator, Join))
    return largest((profile.line_of(it), 1) for it in grown)[0]


def _width(operator: Project | Scan) -> int:
    """Its columns, if they are more than the 24 that Spark shows."""
    if " more field" not in operator.description:
        return 0
    return len(operator.computed.parts) + max(operator.computed.left_out - 1, 0)
