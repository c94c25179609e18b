from collections import defaultdict
from collections.abc import Hashable, Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.facts.queries import Query
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import ask
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.units import duration

_MIN_PASSES = 10
_LEAST_SHARE = 0.4  # of the run
_KEPT = 2 / 3
_FIX = ask(
    "Are all those passes needed?",
    "If each takes one value of a column, use one groupBy(). Otherwise stop as soon as a pass "
    "changes nothing, or do after the loop what is needed only once. The gain assumes that a third "
    "of them can go.",
)


@rule("A loop of actions took much of the run", whole_run, "depends", is_fallback=True)
def costly_loop(run: Run) -> Iterator[Case]:
    """One call ran many times, and no other rule explains its time.

    A loop whose iterations the job marks is taken to be meant.

    Slow:   for _ in range(50): labels = spread(labels).localCheckpoint()
    Better: the same, with a break when no label has changed
    """
    if run.has_marks or run.is_streaming:
        return
    # A helper that saves many different tables is no loop, so the plans must be alike too.
    alike: dict[tuple[str, int, Hashable], list[Stage]] = defaultdict(list)
    by_plan = {it.plan: it for it in run.queries.values() if it.stages}
    outlines = {plan: _outline(query) for plan, query in by_plan.items()}
    for stage in run.stages.values():
        if stage.verb and not stage.is_sparks_own:
            call = f"{stage.verb} at {stage.user_line}" if stage.user_line else stage.verb
            outline = outlines[stage.query.plan] if stage.query else None
            alike[call, stage.trial, outline].append(stage)
    for (call, *_), stages in alike.items():
        passes = len({it.action for it in stages})
        on_driver = [it.on_driver for it in dict.fromkeys(it.query for it in stages) if it]
        ms = sum(it.wall_ms for it in stages) + sum(it.ms for it in on_driver)
        if passes >= _MIN_PASSES and ms >= _LEAST_SHARE * run.duration_ms:
            yield Case(
                max(stages, key=lambda it: it.wall_ms),
                f"{call} ran {passes:,} times, and took {duration(ms)} in all.",
                _FIX,
                [Scale(*stages, *on_driver, factor=_KEPT)],
                topic=call,
                line=stages[0].user_line,
            )


def _outline(query: Query) -> Hashable:
    tables = frozenset(table.name for _, table in query.tables("read"))
    return tables, frozenset(it.kind for it in query.plan.operators)
