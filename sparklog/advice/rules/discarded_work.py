from collections.abc import Iterator
from typing import Any

from sparklog.advice.changes import Scale
from sparklog.advice.facts.queries import Query, Work, busiest
from sparklog.advice.fixes import Fix, ask, edit
from sparklog.advice.rule import Case, queries, rule
from sparklog.plans.columns import definitions, moved_below, named_below, namesakes_below
from sparklog.plans.functions import has_costly_call
from sparklog.plans.operators import Filter, Join, Operator, Python, column_ids
from sparklog.plans.quoting import work_in_words
from sparklog.plans.steps import step_of
from sparklog.units import count, cut, duration

_MOST_KEPT = 0.25
_MIN_ROWS = 1000
_ON_GROUPS = ("window", "aggregate", "object aggregate")


@rule(
    "Costly work was done on rows that were then dropped",
    queries,
    "likely",
    explains=("python_udf", "python_line", "costly_operator", "spill"),
)
def discarded_work(query: Query) -> Iterator[Case]:
    """A join or a filter dropped most rows, after costly work on them that it does not depend on.

    Spark moves no join ahead of a UDF or a window, and no filter ahead of mapInPandas.

    Slow:   reviews.withColumn("score", score("body")).join(few_products, "product")
    Better: reviews.join(few_products, "product").withColumn("score", score("body"))
    """
    for late in query.work:
        for source in _inputs(late.operator):
            rows = query.rows_from(source)
            if rows < _MIN_ROWS or (kept := late.rows_out / rows) > _MOST_KEPT:
                continue
            passed = set(_passed(source, _deciding(late.operator, source)))
            costly = (it for it in query.work if it.operator in passed and _is_costly(it, late))
            steps = {step_of(it.operator) for it in costly} & passed
            if steps:
                wasted = [it for step in steps for it in query.steps[step]]
                yield _case(late, sorted(wasted, key=lambda it: it.operator.operator_id), kept)


def _inputs(late: Operator) -> list[Operator]:
    """Those whose rows it can drop."""
    if isinstance(late, Join) and late.keys and late.type in ("Inner", "LeftSemi", "LeftAnti"):
        return late.children[: 2 if late.type == "Inner" else 1]
    return late.children[:1] if isinstance(late, Filter) else []


def _deciding(late: Operator, source: Operator) -> set[int]:
    """The columns of that input on which it depends."""
    if isinstance(late, Filter):
        return column_ids(late.condition)
    others = named_below(late.children[source is late.children[0]])
    return column_ids(late.arguments) - others


def _passed(operator: Operator, columns: set[int]) -> Iterator[Operator]:
    """The operators that a condition on these columns could go ahead of."""
    while columns:
        moved = moved_below(operator, columns)
        if not moved and _gives_new_rows(operator) and isinstance(operator, Python):
            namesakes = namesakes_below(operator, columns)
            moved = (operator.children[0], namesakes) if namesakes else None
        if not moved:
            return
        yield operator
        operator, columns = moved


def _is_costly(work: Work[Any], late: Work[Any]) -> bool:
    if work.kind == "project":
        # Generated code works a column out when it is first used, so not for a row that it drops.
        is_lazy = all(it.kind in ("project", "filter", "hash join") for it in work.up_to(late))
        return has_costly_call(work.operator.computed) and not is_lazy
    return work.kind in (*_ON_GROUPS, "python", "generate")


def _gives_new_rows(operator: Operator) -> bool:
    return operator.kind == "python" and not definitions(operator)


def _case(late: Work[Any], wasted: list[Work[Any]], kept: float) -> Case:
    main, profile = busiest([it for it in wasted if _is_costly(it, late)]), late.stage.run.profile
    words = cut(work_in_words(step_of(main.operator)), 150) or "A UDF"
    step = "join" if isinstance(late.operator, Join) else "filter"
    where = f" at {line}" if (line := profile.line_of(main)) else ""
    task_ms = sum(it.task_ms for it in wasted)
    return Case(
        main,
        f"{'The aggregate ' * main.kind.endswith('aggregate')}{words}{where} took about "
        f"{duration(task_ms)} of task time, for {count(main.rows_in or main.rows_out)} rows. The "
        f"{step} after it ({cut(work_in_words(late.operator), 90)}) kept {count(late.rows_out)} "
        "rows, and does not depend on that work.",
        _fix(step, wasted),
        [Scale(*wasted, factor=kept)],
        topic=late.operator,
        line=profile.line_of(late),
    )


def _fix(step: str, wasted: list[Work[Any]]) -> Fix:
    then = f"{step} first, and do that work on the rows that remain."
    if any(_gives_new_rows(it.operator) for it in wasted):
        return ask(f"Does the function leave the {step}'s columns as they are?", f"If so, {then}")
    if any(it.kind in _ON_GROUPS for it in wasted):
        return ask("Are the rows that decide known before that work?", f"If so, {then}")
    return edit(then.capitalize())
