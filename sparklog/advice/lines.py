"""Divides a profiled run among the lines of the user's code. The parts add up to the run."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.plans.wording import short_name
from sparklog.samples.stacks import Line
from sparklog.tally import largest, tally

_PYTHON_CAUSES = ("python", "python_startup")
_WAITS_FOR_PYTHON = ("waiting for Python", "starting Python")
_KINDS_OF_CAUSE = {"shuffle_read": "shuffle read", "shuffle_write": "shuffle write"}


class _Part(NamedTuple):
    lines: tuple[Line, ...] = ()  # the outermost first
    doing: str | None = None  # such as a library's function, an expression or an operator
    is_measured: bool = True


_Shares = dict[_Part, float]


def line_rows(run: Run) -> Iterator[dict[str, Any]]:
    """Rows for internal.judged_lines."""
    totals: dict[tuple[int, str, _Part], float] = defaultdict(float)
    for trial, cause, part, ms in (*_on_driver(run), *_in_tasks(run)):
        totals[trial, cause, part] += ms
    for (trial, cause, (lines, doing, is_measured)), ms in totals.items():
        file, number, function = lines[-1] if lines else (None, None, None)
        callers = "\n".join(f"{it} {it.function or ''}".strip() for it in lines[:-1])
        if ms > 1e-7:
            yield (
                {"trial": trial, "file": file, "line": number, "function": function}
                | {"callers": callers or None, "doing": doing, "cause": cause, "wall_ms": ms}
                | {"is_measured": is_measured}
            )


def costliest_line(stage: Stage) -> Line | None:
    shares = _stage_shares(stage).items()
    return largest((part.lines[-1], share) for (_, part), share in shares if part.lines)[0]


def _on_driver(run: Run) -> Iterator[tuple[int, str, _Part, float]]:
    whole = tally(((it.trial, it.cause), it.ms) for it in run.driver_slices)
    sampled = tally(((it.trial, it.cause), it.sampled.ms) for it in run.profile.on_driver)
    for it in run.profile.on_driver:
        if it.trial is not None and it.cause and (key := (it.trial, it.cause)) in whole:
            stack, cause = it.sampled.stack, "driver_code"
            if stack.is_in_spark:
                cause = "jvm_call" if it.cause in ("driver_code", "waiting_for_user") else it.cause
            ms = it.sampled.ms * min(whole[key] / sampled[key], 1)
            yield it.trial, cause, _Part(stack.lines, stack.callee), ms
    for key, whole_ms in whole.items():
        yield *key, _Part(), max(whole_ms - sampled.get(key, 0), 0)


def _in_tasks(run: Run) -> Iterator[tuple[int, str, _Part, float]]:
    slices = (it for it in run.phase_slices if it.stage_id is not None)
    for (stage_id, trial), ms in tally(
        ((it.stage_id, it.trial), it.wall_ms) for it in slices
    ).items():
        stage = run.stages.get(stage_id or 0)
        shares = _stage_shares(stage) if stage else {("unknown", _Part()): 1.0}
        yield from ((trial, *key, ms * share) for key, share in shares.items())


def _stage_shares(stage: Stage) -> dict[tuple[str, _Part], float]:
    """Idle slots go to the lines that kept the other slots busy."""
    own = stage.run.profile.line_named((stage.call or "").rpartition(" at ")[2])
    whole = _Part((own,) if own else ())
    in_jvm = _in_jvm(stage, whole)
    busy: dict[tuple[str, _Part], float] = {}
    for cause in stage.cause_ms or ["unknown"]:
        if cause in _PYTHON_CAUSES:
            parts = _in_python(stage, cause, whole)
        elif cause in _KINDS_OF_CAUSE:
            parts = _of_operators(stage, whole, _KINDS_OF_CAUSE[cause])
        else:
            parts = {whole: 1} if cause == "task_overhead" else in_jvm
        share = stage.cause_share(cause) if stage.cause_ms else 1
        busy |= {(cause, part): share * it / sum(parts.values()) for part, it in parts.items()}
    idle = min(stage.idle_ms / stage.wall_ms, 1) if stage.wall_ms > 0 else 0
    shares: dict[tuple[str, _Part], float] = defaultdict(float)
    for (cause, part), share in busy.items():
        shares[cause, part] += share * (1 - idle)
        shares["idle_slots", part] += share * idle
    return shares


def _in_python(stage: Stage, cause: str, whole: _Part) -> _Shares:
    shares = _of_operators(stage, whole, "python")
    sampled = stage.run.profile.in_python.get(stage.stage_id, []) if cause == "python" else []
    # Samples can have more time than the cause, since the JVM computes beside the worker.
    whole_ms = max(stage.cause_ms[cause], sum(it.ms for it in sampled))
    in_lines: _Shares = defaultdict(float)
    for it in sampled:
        if it.stack.lines:
            in_lines[_Part(it.stack.lines, it.stack.callee)] += it.ms / whole_ms
    rest = max(1 - sum(in_lines.values()), 0) / sum(shares.values())
    doing = "starting Python"
    if cause == "python":  # Spark times the start only for the UDFs of Spark 4
        doing = "moving rows" if "python_startup" in stage.cause_ms else f"{doing} or moving rows"
    for part, share in shares.items():
        in_lines[part._replace(doing=doing)] += share * rest
    return in_lines


def _of_operators(stage: Stage, whole: _Part, kind: str | None = None) -> _Shares:
    """By their estimated times. With no kind, all but those that run Python."""
    shares: _Shares = defaultdict(float)
    for it in stage.work:
        if it.share > 0 and (it.kind == kind if kind else it.kind != "python"):
            line = stage.run.profile.line_of(it)
            lines = (line,) if line else whole.lines
            shares[_Part(lines, short_name(it.operator.name), is_measured=bool(kind))] += it.share
    return shares or {whole: 1}


def _in_jvm(stage: Stage, whole: _Part) -> _Shares:
    profile, work = stage.run.profile, {it.operator: it for it in stage.work}
    shares: _Shares = defaultdict(float)
    for it in profile.in_jvm(stage):
        if it.activity in _WAITS_FOR_PYTHON:
            continue
        stack = profile.stack(it.stack)
        line = profile.line_sampled(work[it.operator], it) if it.operator else None
        lines = stack.lines or ((line,) if line else whole.lines)
        doing = it.function or it.activity or (stack.callee if stack.lines else None)
        doing = doing or (short_name(it.operator.name) if it.operator else None)
        shares[_Part(lines, doing, it.is_certain)] += it.share
    return shares or _of_operators(stage, whole)
