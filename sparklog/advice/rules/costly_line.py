from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

from sparklog.advice.changes import Scale
from sparklog.advice.cures.kinds import guessed_cure
from sparklog.advice.cures.plans import costly_parts
from sparklog.advice.describing import LONGEST_QUOTE, is_often_avoidable, its_settings, its_work
from sparklog.advice.facts.queries import Query, Work, busiest
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.advice.pacing import pace
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.plans.quoting import quoted, work_in_words
from sparklog.plans.steps import step_of
from sparklog.plans.wording import short_name
from sparklog.samples.stacks import Line
from sparklog.tally import tally
from sparklog.units import count, cut, duration, listed, plural, short_duration

_LEAST_SHARE = 0.25  # of the time in which tasks ran
_LEAST_ESTIMATED_SHARE = 0.35
_LEAST_WORKING_SHARE = 0.4  # a stage that mostly waits says little of its operators
_MANY_COPIES = 3
_SLOW_RECORD_MS = 0.02
_ONLY_PASS_ROWS = ("shuffle write", "shuffle read", "conversion", "passing", "broadcast")
_SLOWER = 2


@rule("One line's operators took much of the run", whole_run, "depends", is_fallback=True)
def costly_line(run: Run) -> Iterator[Case]:
    """No other rule explains the operators of one line, which took much of the run.

    Without a profile, it names one step of a query by its estimated time, but no scan, and no join,
    aggregate or write at its usual speed. A costly line can be necessary, so this is a question.

    Slow:   events.groupBy("agent", "url").count()
    Better: events.groupBy("agent_id", "page_id").count()
    """
    trials = defaultdict(list)
    for stage in run.stages.values():
        trials[stage.trial].append(stage)
    for stages in trials.values():
        busy_ms = max(sum(it.wall_ms for it in stages), 1)
        work = [it for stage in stages for it in stage.work]
        if run.has_profile:
            yield from _of_lines(work, _LEAST_SHARE * busy_ms)
            yield from _of_stages(stages, _LEAST_SHARE * busy_ms)
        else:
            in_python = list(filter(_has_slow_function, stages))
            yield from _of_steps(work, _LEAST_ESTIMATED_SHARE * busy_ms)
            yield from _of_stages(in_python, _LEAST_ESTIMATED_SHARE * busy_ms)


def _has_slow_function(stage: Stage) -> bool:
    python_ms = stage.cause_share("python") * stage.task_ms
    return python_ms > stage.task_ms / 2 and python_ms > _SLOW_RECORD_MS * stage.input_records > 0


def _of_stages(stages: list[Stage], least_ms: float) -> Iterator[Case]:
    """A stage with no plan has only the line of its action."""
    by_line = defaultdict(list)
    for stage in (it for it in stages if not it.work and it.user_line):
        by_line[stage.user_line].append(stage)
    for line, own in by_line.items():
        if (ms := sum(it.wall_ms for it in own)) >= least_ms:
            main = max(own, key=lambda it: it.wall_ms)
            seen = f"{main.call} took {duration(ms)}, in {plural(len(own), 'stage')}."
            fix = guessed_cure(main.verb).fix
            yield Case(main, seen, fix, [Scale(*own, factor=0.5)], topic=line, line=line)


def _of_lines(work: list[Work[Any]], least_ms: float) -> Iterator[Case]:
    by_line: dict[Line, list[Work[Any]]] = defaultdict(list)
    for it in work:
        profile = it.stage.run.profile
        if line := profile.line_of(it) or profile.line_named(it.stage.user_line):
            by_line[line._replace(function=None)].append(it)
    for line, own in by_line.items():
        if _wall_ms(own) >= least_ms:
            yield _case(own, f"{line} took", line)


def _of_steps(work: list[Work[Any]], least_ms: float) -> Iterator[Case]:
    """A step that several queries have counts as one."""
    alike: dict[Hashable, list[Work[Any]]] = defaultdict(list)
    for query in dict.fromkeys(it.query for it in work):
        for step, own in query.steps.items():
            if _wall_ms(own) > least_ms / 100:
                alike[step.name, work_in_words(step)] += own
    for own in (it for it in alike.values() if _wall_ms(it) >= least_ms):
        step, stage = step_of(own[0].operator), busiest(own).stage
        task_ms = sum(it.task_ms for it in own)
        is_slow = task_ms >= _SLOWER * stage.run.once(pace) * sum(it.usual_ms for it in own) > 0
        is_odd = (
            is_often_avoidable(step) or (is_slow and step.kind != "scan") or _multiplier(_main(own))
        )
        working = sum(map(stage.cause_share, ("cpu", "spill", "python")))
        if is_odd and working >= _LEAST_WORKING_SHARE:
            case = _case(own, f"A step of query {own[0].query.execution_id} took about", None)
            case.title = "One step of a query took much of the run"
            yield case


def _case(own: list[Work[Any]], subject: str, line: Line | None) -> Case:
    main, profile = _main(own), own[0].stage.run.profile
    seen = [_cost(subject, own)]
    costly = next(costly_parts(main), None)
    cure, expression = (costly.cure, costly.expression) if costly else (None, None)
    if expression:
        seen.append(f"Its work is {cut(quoted(expression) + '.', LONGEST_QUOTE)}")
        line = profile.line_of(main, expression)
    else:
        seen.append(its_work(main))
    if not expression and (source := _multiplier(main)):
        line = profile.line_of(source) or line
        words = cut(work_in_words(source.operator), LONGEST_QUOTE // 2)
        seen.append(
            f"Its rows come from {source.operator.name}{f' at {line}' * bool(line)} ({words}), "
            f"which made {count(source.rows_out / source.rows_in)} of each."
        )
        cure, own = guessed_cure(source.kind), list(dict.fromkeys([*own, *source.up_to(main)]))
    cure = cure or guessed_cure(main.kind)
    words = " ".join(filter(None, [*seen, cure.why, its_settings(main)]))
    return Case(main, words, cure.fix, [Scale(*own, factor=0.5)], topic=line or words, line=line)


def _main(own: list[Work[Any]]) -> Work[Any]:
    """The operator that the costliest step is for. Of an aggregate, the half with all the rows."""
    steps = tally((step_of(it.operator), it.wall_ms) for it in own if it.kind != "conversion")
    step = next(iter(steps), own[0].operator)
    alike = [it for it in own if step_of(it.operator) is step and it.operator.kind == step.kind]
    return busiest(alike or [it for it in own if it.kind not in _ONLY_PASS_ROWS] or own)


def _cost(subject: str, own: list[Work[Any]]) -> str:
    whole_ms = _wall_ms(own)
    times = tally((short_name(it.operator.name), it.wall_ms) for it in own)
    parts = [f"{duration(ms)} in {it}" for it, ms in times.items() if ms >= whole_ms / 10]
    words = f"{subject} {duration(whole_ms)}"
    words += f": {listed(parts[:4])}." if len(parts) > 1 else f", in {next(iter(times))}."
    rows: dict[Query, float] = defaultdict(float)
    for it in own:
        rows[it.query] = max(rows[it.query], it.rows_in or it.rows_out)
    if total := sum(rows.values()):
        task_ms = sum(it.task_ms for it in own)
        usual_ms = sum(it.usual_ms for it in own) * all(it.kind != "python" for it in own)
        words += f" That is {short_duration(task_ms / total)} for each of {count(total)} rows"
        words += f", where {short_duration(usual_ms / total)} is usual." if usual_ms else "."
    return words


def _multiplier(work: Work[Any]) -> Work[Any] | None:
    """The explode or join from which most of its rows come, if that made several of each."""
    for it in work.and_before():
        is_multiplied = 0 < _MANY_COPIES * (it.rows_in + it.build_rows) <= it.rows_out
        if is_multiplied and it.operator is not work.operator:
            between = (one.rows_out for one in it.up_to(work)[1:] if one.rows_out)
            if min(between, default=0) >= work.rows_in / 2:
                return it
    return None


def _wall_ms(work: list[Work[Any]]) -> float:
    return sum(it.wall_ms for it in work)
