"""What the profiler saw of a run. For a log without a profile, all of it is empty."""

from bisect import bisect_right
from collections import defaultdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from sparklog.advice.facts.driver import Pause
from sparklog.advice.facts.queries import Work
from sparklog.advice.facts.rows import OF_RUNS, Rows
from sparklog.advice.facts.stages import Stage
from sparklog.plans.expressions import Expression
from sparklog.plans.operators import Operator
from sparklog.samples.jvm import JVM_SAMPLES, JvmSample
from sparklog.samples.origins import ORIGINS, Origins
from sparklog.samples.placing import Placed, placed_samples
from sparklog.samples.stacks import Line, Stack, parse_stack

if TYPE_CHECKING:
    from sparklog.advice.facts.run import Run

_CODE = f"SELECT run_id, file, line, code FROM internal.source_lines WHERE {OF_RUNS} ORDER BY ALL"
_PYTHON = f"""
SELECT run_id, stage_id, stack, sum(ms), coalesce(sum(cpu_ms), 0)
FROM internal.samples WHERE {OF_RUNS} AND kind = 'python' AND ms > 0 GROUP BY ALL ORDER BY ALL
"""
_WINDOWS = f"""
SELECT run_id, start_ms, end_ms, list((stack, ms, cpu_ms) ORDER BY stack)
FROM internal.samples WHERE {OF_RUNS} AND kind = 'driver' AND end_ms > start_ms AND ms > 0
GROUP BY ALL
ORDER BY ALL
"""
# The parts of the driver's spans in which no task ran.
_IDLE_SPANS = f"""
WITH profiled AS (SELECT DISTINCT run_id FROM internal.samples WHERE {OF_RUNS} AND kind = 'driver'),
gaps AS (
    SELECT run_id, from_ms AS until_ms, coalesce(max(to_ms) OVER (
        PARTITION BY run_id ORDER BY from_ms, to_ms ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    ), 0) AS since_ms
    FROM (
        SELECT run_id, epoch_ms(launched_at) AS from_ms, epoch_ms(finished_at) AS to_ms
        FROM tasks SEMI JOIN profiled USING (run_id) WHERE launched_at IS NOT NULL
        UNION ALL SELECT run_id, 9e15::BIGINT, NULL FROM profiled
    )
    QUALIFY until_ms > since_ms
)
SELECT span.run_id, greatest(start_ms, since_ms), least(end_ms, until_ms), trial, phase, cause
FROM internal.driver_spans AS span
JOIN gaps ON gaps.run_id = span.run_id AND start_ms < until_ms AND end_ms > since_ms
ORDER BY ALL
"""


class Sampled(NamedTuple):
    stack: Stack
    ms: float
    cpu_ms: float | None


class OnDriver(NamedTuple):
    """Time in which no task ran. Before Spark started, it has no trial and no cause."""

    sampled: Sampled
    trial: int | None = None
    phase: str | None = None
    cause: str | None = None  # see internal.causes
    pause: Pause | None = None


class Profile:
    def __init__(self, rows: Rows, run: "Run") -> None:
        self._rows: Rows = rows if run.has_profile else lambda query: []
        self._run = run
        self._stacks: dict[str, Stack] = {}
        self._placed: dict[Stage, list[Placed]] = {}
        self.code = {(file, line): code for file, line, code in self._rows(_CODE)}
        self._files = {(file.rpartition("/")[2], line): file for file, line in self.code}
        self._origins = Origins(self._rows(ORIGINS))
        self.crash = self._origins.crash
        self._jvm: dict[int, list[JvmSample]] = defaultdict(list)
        for stage_id, *sample in self._rows(JVM_SAMPLES):
            self._jvm[stage_id].append(JvmSample(*sample))

    def line_named(self, text: str | None) -> Line | None:
        """From a text such as `etl.py:42`. A profile knows the file's folder too."""
        file, _, number = (text or "").rpartition(":")
        if not (number.isascii() and number.isdecimal() and 0 < int(number[:12]) < 2**31):
            return None
        return Line(self._files.get((file, int(number)), file), int(number))

    def line_of(self, work: Work[Any], expression: Expression | None = None) -> Line | None:
        """The one that made the operator, or that expression of it."""
        if not self._run.has_profile:
            return None
        if expression:
            return self._origins.of_expression(expression, work.operator)
        return self._origins.of_operator(work.operator)

    def line_of_operator(self, operator: Operator) -> Line | None:
        """Also for one that does no work of its own, such as a union."""
        return self._origins.of_operator(operator)

    def line_that_sets(self, stage: Stage | None, *keys: str) -> Line | None:
        """For the first of these settings or options that a line of the job sets."""
        action = self.line_named(stage.user_line if stage else None)
        return next(filter(None, (self._origins.of_setting(it, action) for it in keys)), None)

    def line_sampled(self, work: Work[Any], placed: Placed) -> Line | None:
        if placed.function and not placed.call:
            line = self._origins.of_function(placed.function, work.operator)
            return line or self.line_of(work)
        return self.line_of(work, placed.call)

    def in_jvm(self, stage: Stage) -> list[Placed]:
        """Empty if the stage has too few samples."""
        if stage not in self._placed:
            shares = {it.operator: it.share for it in stage.work}
            self._placed[stage] = placed_samples(self._jvm.get(stage.stage_id, []), shares)
        return self._placed[stage]

    @cached_property
    def in_python(self) -> dict[int, list[Sampled]]:
        """By stage."""
        found = defaultdict(list)
        for stage_id, stack, ms, cpu_ms in self._rows(_PYTHON):
            found[stage_id].append(Sampled(self.stack(stack), ms, cpu_ms))
        return found

    @cached_property
    def on_driver(self) -> list[OnDriver]:
        windows = self._rows(_WINDOWS)
        spans = self._rows(_IDLE_SPANS) if windows else []
        ends, pauses = [span[1] for span in spans], self._run.pauses if windows else []
        starts = [it.from_ms for it in pauses]
        found: list[OnDriver] = []
        for start_ms, end_ms, rows in windows:
            sampled = [Sampled(self.stack(text), ms, cpu_ms) for text, ms, cpu_ms in rows]
            if end_ms <= self._run.first_ms:
                found += map(OnDriver, sampled)
            overlaps = []
            for at in range(bisect_right(ends, start_ms), len(spans)):
                if (span := spans[at])[0] >= end_ms:
                    break
                overlaps.append((min(span[1], end_ms) - max(span[0], start_ms), span))
            idle_ms = sum(ms for ms, _ in overlaps)
            for it, part in _while_idle(sampled, idle_ms, end_ms - start_ms):
                for ms, (from_ms, _, trial, phase, cause) in overlaps:
                    pause = pauses[at - 1] if (at := bisect_right(starts, from_ms)) else None
                    pause = pause if pause and from_ms < pause.to_ms else None
                    scaled = _scaled(it, part * ms / idle_ms)
                    found.append(OnDriver(scaled, trial, phase, cause, pause))
        return found

    def stack(self, text: str) -> Stack:
        if text not in self._stacks:
            self._stacks[text] = parse_stack(text, self._is_users)
        return self._stacks[text]

    def _is_users(self, function: str, file: str) -> bool:
        """The JVM's sampler cannot tell the user's classes from those of a JDBC driver, say."""
        if "." not in function:
            return True
        return file in self._run.users_files or _package(function) in self._users_packages

    @cached_property
    def _users_packages(self) -> set[str]:
        signs = [f"({file}:" for file in self._run.users_files]
        frames = {it for of in self._jvm.values() for one in of for it in one.stack.split("\n")}
        return {_package(it) for it in frames if any(sign in it for sign in signs)}


def _package(function: str) -> str:
    return ".".join(function.split(".")[:2])


def _while_idle(
    sampled: list[Sampled], idle_ms: float, window_ms: float
) -> list[tuple[Sampled, float]]:
    """The part of each sample in which no task ran. Tasks mostly run while Spark is called."""
    if idle_ms <= 0:
        return []
    fit = min(window_ms / sum(it.ms for it in sampled), 1)
    own_ms = fit * sum(it.ms for it in sampled if not it.stack.is_in_spark)
    spark_ms = fit * sum(it.ms for it in sampled if it.stack.is_in_spark)
    own_part = min(idle_ms / own_ms, 1) if own_ms else 0
    spark_part = min(max(idle_ms - own_ms, 0) / spark_ms, 1) if spark_ms else 0
    parts = ((it, fit * (spark_part if it.stack.is_in_spark else own_part)) for it in sampled)
    return [(it, part) for it, part in parts if part > 0 and it.stack.lines]


def _scaled(it: Sampled, factor: float) -> Sampled:
    return Sampled(it.stack, it.ms * factor, it.cpu_ms and it.cpu_ms * factor)
