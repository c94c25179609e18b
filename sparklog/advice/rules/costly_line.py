from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sparklog.advice.changes import Scale
from sparklog.advice.cures.kinds import guessed_cure
from sparklog.advice.cures.plans import costly_parts
from sparklog.advice.facts.queries import Work, busiest
from sparklog.advice.facts.run import Run
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.plans.wording import detail, plain, short_name
from sparklog.samples.stacks import Line
from sparklog.tally import tally
from sparklog.units import count, cut, duration, listed, plural, short_duration

_LEAST_SHARE = 0.3  # of the time in which tasks ran
_ONLY_PASS_ROWS = ("shuffle write", "shuffle read", "conversion", "passing", "broadcast")


@rule("One line's operators took much of the run", whole_run, "depends", is_fallback=True)
def costly_line(run: Run) -> Iterator[Case]:
    """No other rule explains the operators of one line, which took much of the run.

    It needs a profile. A costly line can be a necessary one, so this is a question.

    Slow:   events.groupBy(concat_ws("|", "agent", "url")).count()
    Better: events.groupBy("agent_id", "page_id").count()
    """
    if not run.has_profile:
        return
    least_ms = max(_LEAST_SHARE * sum(it.wall_ms for it in run.stages.values()), 1)
    yield from _of_operators(run, least_ms)
    yield from _of_stages(run, least_ms)


def _of_stages(run: Run, least_ms: float) -> Iterator[Case]:
    """A stage with no plan has only the line of its action."""
    by_line = defaultdict(list)
    for stage in (it for it in run.stages.values() if not it.work and it.user_line):
        by_line[stage.user_line].append(stage)
    for line, own in by_line.items():
        if (ms := sum(it.wall_ms for it in own)) >= least_ms:
            main = max(own, key=lambda it: it.wall_ms)
            seen = f"{main.call} took {duration(ms)}, in {plural(len(own), 'stage')}."
            fix = guessed_cure(main.verb).fix
            yield Case(main, seen, fix, [Scale(*own, factor=0.5)], topic=line, line=line)


def _of_operators(run: Run, least_ms: float) -> Iterator[Case]:
    by_line: dict[Line, list[Work[Any]]] = defaultdict(list)
    for work in (it for query in run.planned_queries for it in query.work):
        if line := run.profile.line_of(work) or run.profile.line_named(work.stage.user_line):
            by_line[line._replace(function=None)].append(work)
    for line, own in by_line.items():
        if (line_ms := _wall_ms(own)) < least_ms:
            continue
        main = busiest([it for it in own if it.kind not in _ONLY_PASS_ROWS] or own)
        times = tally((_name(it), _wall_ms([it])) for it in own)
        parts = [f"{duration(ms)} in {it}" for it, ms in times.items() if ms >= line_ms / 10]
        seen = f"{line} took {duration(line_ms)}: {listed(parts[:4] or [_name(main)])}."
        if rows := max(it.rows_in or it.rows_out for it in own):
            task_ms = sum(it.share * it.stage.task_ms for it in own)
            seen += f" That is {short_duration(task_ms / rows)} for each of {count(rows)} rows"
            usual_ms = sum(it.usual_ms for it in own)
            seen += f", where {short_duration(usual_ms / rows)} is usual." if usual_ms else "."
        costly = next(costly_parts(main), None)
        cure = costly.cure if costly else guessed_cure(main.kind)
        expression = costly and costly.expression
        words = plain(expression) if expression else detail(main.operator)
        if words and main.kind not in ("scan", "write"):
            seen += f" Its work is {cut(words + '.', 200)}"
        yield Case(
            main,
            f"{seen} {cure.why}".strip(),
            cure.fix,
            [Scale(*own, factor=0.5)],
            topic=line,
            line=run.profile.line_of(main, expression) if expression else line,
        )


def _wall_ms(work: list[Work[Any]]) -> float:
    return sum(it.share * it.stage.wall_ms for it in work)


def _name(work: Work[Any]) -> str:
    return short_name(work.operator.name)
