from collections.abc import Iterator
from typing import Any, NamedTuple

from sparklog.advice.changes import Scale
from sparklog.advice.cures import Cure, activities, functions
from sparklog.advice.cures.kinds import guessed_cure
from sparklog.advice.cures.plans import Costly, costly_parts
from sparklog.advice.describing import LONGEST_QUOTE, cure_of_settings, its_settings, its_work
from sparklog.advice.facts.places import TaskTime
from sparklog.advice.facts.queries import Work
from sparklog.advice.facts.stages import Stage
from sparklog.advice.pacing import pace
from sparklog.advice.rule import Case, rule, stages
from sparklog.plans.expressions import Expression
from sparklog.plans.functions import function_calls, has_costly_call, is_cheap
from sparklog.plans.quoting import quoted
from sparklog.plans.wording import detail
from sparklog.samples.jvm import GENERATING
from sparklog.samples.placing import Placed
from sparklog.samples.stacks import Line
from sparklog.tally import largest, tally
from sparklog.units import count, cut, duration, listed, percent, short_duration

_LEAST_MS = 1000  # of task time
_LEADING_SHARE = 0.3  # of an operator's samples, for a function or an activity to be named
_FAR_MORE = 4
_LEAST_CPU_SHARE = 0.4
_BEFORE_THE_FUNCTION = ("compiling a regular expression", "throwing exceptions")  # as its cause
_GENERATED = ("project", "filter", "aggregate", "hash join")
_VARYING = ("window", "generate", "expand", "object aggregate", "memory scan")


class _Cause(NamedTuple):
    share: float  # of the stage's task time
    expression: Expression | None = None
    cure: Cure | None = None
    sampled: str = ""  # what the samples say, in a sentence
    line: Line | None = None


@rule(
    "One operator or expression is costly",
    stages,
    "likely",
    is_last_resort=True,
    explains=("text_format",),
)
def costly_operator(stage: Stage) -> Iterator[Case]:
    """An operator took far longer for each row than its kind usually does, or has a known cause.

    With a profile, samples say which expression or activity took the time. Without one, the time is
    an estimate, and the cause is the likeliest that the plan shows.

    Slow:   sum("price").over(by_day.rowsBetween(0, Window.unboundedFollowing))
    Better: sum("price").over(by_day_reversed.rowsBetween(Window.unboundedPreceding, 0))
    """
    if stage.task_ms < _LEAST_MS:
        return
    placed = stage.run.profile.in_jvm(stage)
    if not stage.work:
        yield from _in_rdd(stage, placed)
    for work, share in _shares(stage, placed).items():
        ms, usual_ms = share * stage.task_ms, work.usual_ms * stage.run.once(pace)
        is_far_more = ms >= _FAR_MORE * usual_ms > 0
        own = [it for it in placed if it.operator is work.operator]
        if ms < _LEAST_MS:
            continue
        if share > work.share and (known := _inlined(work) or next(costly_parts(work), None)):
            cause = _Cause(share, known.expression, known.cure)
        else:
            cause = _from_samples(work, own) if own and work.kind != "python" else _from_plan(work)
            cause = cause._replace(share=min(cause.share, share))
        if is_far_more and not (cause.cure or cause.sampled or cause.line):
            cause = _from_plan(work)._replace(share=cause.share)
        line = cause.line or stage.run.profile.line_of(work, cause.expression or _only_call(work))
        is_odd = is_far_more and _is_suspect(work, bool(own))
        if not (cause.cure or cause.sampled or is_odd):
            continue
        cure = cause.cure or (is_odd and cure_of_settings(work)) or guessed_cure(work.kind)
        line = stage.run.profile.line_that_sets(stage, *cure.keys) or line
        seen = [
            _cost(work, ms, bool(own) and share == work.share, usual_ms if is_far_more else 0),
            cause.sampled,
        ]
        seen += [_quote(work, cause.expression), cure.why, its_settings(work)]
        yield Case(
            work,
            " ".join(filter(None, seen)),
            cure.fix,
            [Scale(TaskTime(stage, cause.share), factor=cure.kept)],
            topic=cause.cure or line or (work.kind, detail(work.operator)),
            line=line,
        )


def _shares(stage: Stage, placed: list[Placed]) -> dict[Work[Any], float]:
    """Each operator's share of the stage.

    Neither samples nor estimates can divide generated code. So an operator with a known cause
    there gets the time that nothing else explains, of the operators that its rows go through.
    With no samples, it gets that of all the operators of a stage that is far slower than usual.
    """
    shares = {it: it.share for it in stage.work}
    inlined = next(filter(_inlined, reversed(stage.work)), None)
    if not placed and (culprit := _likeliest(stage)):
        culprit, slowness = inlined or culprit, stage.run.once(pace)
        others = [it for it in stage.work if it.kind != "python"]
    elif culprit := inlined:
        others = [it for it in culprit.and_after() if it.kind in _GENERATED]
        slowness = culprit.kind not in ("expand", "generate")
        shares[culprit] += sum(it.share for it in placed if it.activity == GENERATING)
    else:
        return shares
    named = tally((it.operator, it.share) for it in placed if it.function or it.activity)
    for it in others:
        if it is not culprit and not any(costly_parts(it)):
            usual = slowness * it.usual_ms / stage.task_ms
            excess = max(it.share - usual - named.get(it.operator, 0), 0)
            shares[it] -= excess
            shares[culprit] += excess
    return shares


def _inlined(work: Work[Any]) -> Costly | None:
    return next((it for it in costly_parts(work) if it.is_inlined), None)


def _likeliest(stage: Stage) -> Work[Any] | None:
    """The operator whose known cause could cost the most, if the stage needs such a cause."""
    usual_ms = stage.run.once(pace) * sum(it.usual_ms for it in stage.work)
    if not stage.cause_share("cpu") * stage.task_ms >= _FAR_MORE * usual_ms > 0:
        return None
    causes = ((it, next(costly_parts(it), None)) for it in stage.work if it.kind != "python")
    known = [(costly.cure.kept, -it.share, it) for it, costly in causes if costly]
    return min(known, key=lambda it: it[:2])[2] if known else None


def _is_suspect(work: Work[Any], is_sampled: bool) -> bool:
    """An estimate alone blames no plain scan or join: slow storage or a busy host would fool it."""
    if work.kind == "python":
        return False
    has_calls = has_costly_call(work.operator.computed)
    has_sign = has_calls or work.kind in _VARYING or its_settings(work)
    return is_sampled or bool(has_sign and work.stage.cause_share("cpu") >= _LEAST_CPU_SHARE)


def _only_call(work: Work[Any]) -> Expression | None:
    """Of a projection or a filter. Its expression can stand on an earlier line than it does."""
    calls = function_calls(work.operator.computed) if work.kind in ("project", "filter") else ()
    costly = {name: call for name, call in calls if not is_cheap(name)}
    return costly.popitem()[1] if len(costly) == 1 else None


def _from_plan(work: Work[Any]) -> _Cause:
    costly = next(costly_parts(work), None)
    return _Cause(work.share, costly.expression, costly.cure) if costly else _Cause(work.share)


def _from_samples(work: Work[Any], placed: list[Placed]) -> _Cause:
    whole = sum(it.share for it in placed)
    parts = list(costly_parts(work))
    function, function_share = largest((it.function, it.share) for it in placed)
    activity, activity_share = largest((it.activity, it.share) for it in placed)
    by_activity = activities.CURES.get(activity or "")
    by_activity = by_activity if activity_share >= _LEADING_SHARE * whole else None
    line, _ = _own_line(work.stage, placed)
    if function and function_share >= _LEADING_SHARE * whole:
        call, _ = largest((it.call, it.share) for it in placed if it.function == function)
        # Samples cannot tell two calls of one function apart, but the plan may show the worse.
        calls = [it.call for it in placed if it.function == function]
        holding = (
            (it.cure, one)
            for it in parts
            for one in (it.expression.walk() if it.expression else ())
            if one in calls
        )
        cure, call = next(holding, (None, call))
        if not call:
            cure = next(
                (it for names, it in functions.CURES.items() if function in names.split()), None
            )
            sample = next(it for it in placed if it.function == function)
            line = line or work.stage.run.profile.line_sampled(work, sample)
        inside, inside_share = largest(
            (it.activity, it.share) for it in placed if it.function == function
        )
        if inside in _BEFORE_THE_FUNCTION and inside_share >= _LEADING_SHARE * whole:
            cure = activities.CURES[inside]
        elif activity in _BEFORE_THE_FUNCTION:
            by_activity = None  # another function does that
        in_calls = sum(it.share for it in placed if it.function)
        said = f"Samples put {percent(function_share / whole)} of that in {function}."
        share = function_share if in_calls < 1.5 * function_share else in_calls
        return _Cause(work.share * share / whole, call, cure or by_activity, said, line)
    if by_activity:
        said = f"Samples put {percent(activity_share / whole)} of that in {activity}."
        expression = next((it.expression for it in parts if it.cure is by_activity), None)
        return _Cause(work.share * activity_share / whole, expression, by_activity, said, line)
    # Generated code has no frame for what Spark writes into it, such as CASE WHEN or a loop.
    in_calls = sum(it.share for it in placed if it.function)
    seen_calls = {it.call for it in placed if it.call}
    unseen = (it for it in parts if it.expression not in seen_calls or in_calls >= whole / 2)
    costly = next(unseen, None)
    return _Cause(work.share, costly and costly.expression, costly and costly.cure, line=line)


def _in_rdd(stage: Stage, placed: list[Placed]) -> Iterator[Case]:
    """A stage with no plan has only its samples."""
    activity, share = largest((it.activity, it.share) for it in placed)
    cure = activities.CURES.get(activity or "") if share >= _LEADING_SHARE else None
    line, line_share = _own_line(stage, placed)
    share = share if cure else line_share
    if cure or line:
        what = listed([f"at {line}"] * bool(line) + [f"in {activity}"] * bool(cure))
        seen = f"Samples put {percent(share)} of the tasks' {duration(stage.task_ms)} {what}."
        cure = cure or guessed_cure(None)
        change = [Scale(TaskTime(stage, share), factor=cure.kept)]
        yield Case(stage, f"{seen} {cure.why}".strip(), cure.fix, change, line or cure, line=line)


def _own_line(stage: Stage, placed: list[Placed]) -> tuple[Line | None, float]:
    """The line of the user's Scala or Java on which much of the time was sampled, and its share."""
    stacks = ((stage.run.profile.stack(it.stack), it.share) for it in placed)
    line, share = largest((stack.lines[-1], it) for stack, it in stacks if stack.lines)
    return (line, share) if share >= _LEADING_SHARE * sum(it.share for it in placed) else (None, 0)


def _cost(work: Work[Any], ms: float, is_sampled: bool, usual_ms: float) -> str:
    rows = work.rows_in or work.rows_out
    name = work.operator.name.removeprefix("Execute ").strip()
    words = f"{name} took {'about ' * (not is_sampled)}{duration(ms)} of the tasks' "
    words += duration(work.stage.task_ms)
    if rows:
        words += f": {short_duration(ms / rows)} for each of {count(rows)} rows"
        words += f", where {short_duration(usual_ms / rows)} is usual" * bool(usual_ms)
    return f"{words}."


def _quote(work: Work[Any], expression: Expression | None) -> str:
    if expression:
        return f"The expression is {cut(quoted(expression) + '.', LONGEST_QUOTE)}"
    return its_work(work)
