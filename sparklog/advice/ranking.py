"""Joins like cases into findings, drops the small ones, and ranks the rest."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

from sparklog.advice.facts.run import Run
from sparklog.advice.fixes import Fix
from sparklog.advice.limits import LEAST_GAIN_MS, LEAST_SHARE
from sparklog.advice.lines import costliest_line
from sparklog.advice.pricing import Priced
from sparklog.advice.replaying import Replay
from sparklog.samples.stacks import Line
from sparklog.tally import largest

_YIELDING_SHARE = 0.1
_LAST_RESORT_SHARE = 0.08
_FALLBACK_RATIO = 2  # it must gain this many times as much as any other finding
# The line to change is the one that ran the job, and not one that the job's time went to.
_ABOUT_THE_ACTION = ("large_result", "needless_count", "query_loop", "root_cause", "task_failures")


@dataclass
class _Finding:
    cases: list[Priced]
    worst: Priced
    gain_ms: float | None  # None if it is too small to count
    kind: str
    fix: Fix | None
    line: Line | None

    @property
    def confidence(self) -> str:
        return "depends" if self.fix and self.fix.depends else self.worst.rule.confidence


def finding_rows(cases: list[Priced], whole_ms: float, replay: Replay) -> Iterator[dict[str, Any]]:
    """Rows for internal.judged_findings, of a run or a trial that took `whole_ms`."""
    findings = _ranked(cases, whole_ms, replay.run)
    _settle_clashes(findings)
    promised = [it for it in findings if it.gain_ms and it.confidence != "depends"]
    by_settings = [it for it in promised if it.fix and it.fix.settings]
    totals = {
        "combined_ms": _gain_together(promised, whole_ms, replay),
        "settings_gain_ms": _gain_together(by_settings, whole_ms, replay),
    }
    for position, finding in enumerate(findings, 1):
        yield {"position": position} | _row(finding, whole_ms, replay.run) | totals


def _ranked(cases: list[Priced], whole_ms: float, run: Run) -> list[_Finding]:
    least_ms = max(LEAST_GAIN_MS, LEAST_SHARE * whole_ms)
    in_phase: Counter[Hashable] = Counter()
    for it in cases:
        if it.case.topic is None:
            in_phase[it.rule, it.place.phase] += round(it.gain_ms)
    groups = defaultdict(list)
    for it in cases:
        # The cases of phases that are too small to stand alone are pooled.
        stands_alone = it.case.topic is None and in_phase[it.rule, it.place.phase] >= least_ms
        groups[it.rule, it.case.topic, it.place.phase if stands_alone else None].append(it)

    findings = []
    for group in groups.values():
        gain_ms = sum(it.gain_ms for it in group)
        only_names = group[0].rule.only_names_a_piece
        needed_ms = max(least_ms, _LAST_RESORT_SHARE * whole_ms * only_names)
        kind = "time" if gain_ms >= needed_ms else max(it.case.otherwise or "" for it in group)
        if kind:
            worst = max(group, key=_badness)
            counted_ms = min(gain_ms, whole_ms) if kind == "time" else None
            line = _line_to_change(worst, group, run)
            line = line and line._replace(function=None)
            findings.append(_Finding(group, worst, counted_ms, kind, worst.case.fix, line))

    measured = {
        it.line for it in findings if run.has_profile and it.worst.rule.is_last_resort and it.line
    }

    def worth(finding: _Finding) -> float:
        """A question that rests only on estimates counts for half.

        So does dividing the work of a line otherwise, where another finding would remove that work.
        """
        rule = finding.worst.rule
        is_guess = rule.only_names_a_piece and finding.confidence == "depends"
        only_divides = any(it.reshape for it in finding.worst.effects) and finding.line in measured
        return (finding.gain_ms or 0) / (
            2 if only_divides or (is_guess and not run.has_profile) else 1
        )

    def yields(finding: _Finding) -> bool:
        if finding.worst.rule.is_fallback:
            gains = (it.gain_ms or 0 for it in findings if not it.worst.rule.is_fallback)
            return _FALLBACK_RATIO * max(gains, default=0) > worth(finding)
        names = finding.worst.rule.yields_to
        others_ms = sum(it.gain_ms or 0 for it in findings if it.worst.rule.name in names)
        return bool(names) and others_ms >= _YIELDING_SHARE * whole_ms

    findings = [it for it in findings if not yields(it)]
    findings.sort(key=lambda it: (it.worst.case.title or "", it.worst.case.seen))
    findings.sort(key=lambda it: it.worst.rule.name, reverse=True)
    findings.sort(key=lambda it: (it.kind != "failure", -worth(it), it.kind == "cost"))
    return findings


def _badness(it: Priced) -> tuple[float, int, str]:
    weight = it.gain_ms if it.case.weight is None else it.case.weight
    return weight, -it.place.stage.stage_id if it.place.stage else 0, it.case.seen


def _settle_clashes(findings: list[_Finding]) -> None:
    """No two findings may give one setting different values."""
    given: dict[str, tuple[str, int]] = {}
    for position, finding in enumerate(findings, 1):
        wanted = (finding.fix and finding.fix.settings) or {}
        if key := next((k for k, v in wanted.items() if k in given and given[k][0] != v), None):
            finding.fix = Fix(
                f"This needs {key} changed too. Make the change of finding {given[key][1]} first, "
                "then diagnose again."
            )
        else:
            given = {key: (value, position) for key, value in wanted.items()} | given


def _gain_together(findings: list[_Finding], whole_ms: float, replay: Replay) -> int | None:
    if not findings:
        return None
    gains = [it.gain_ms or 0 for it in findings]
    effects = (effect for it in findings for case in it.cases for effect in case.effects)
    together_ms = replay.gain_ms(effects) if len(findings) > 1 else 0
    return round(min(max(together_ms, *gains), whole_ms))


def _row(finding: _Finding, whole_ms: float, run: Run) -> dict[str, Any]:
    rule, case, place, fix = (
        finding.worst.rule,
        finding.worst.case,
        finding.worst.place,
        finding.fix,
    )
    stages = {it.place.stage for it in finding.cases}
    stages |= {effect.stage for it in finding.cases for effect in it.effects if effect.gain_ms}
    gain_ms = None if finding.gain_ms is None else round(finding.gain_ms)
    differ = any(it.case.seen != case.seen for it in finding.cases)
    user_line = place.stage.user_line if place.stage else None
    line = finding.line
    return {
        "rule": rule.name,
        "kind": finding.kind,
        "title": case.title or rule.title,
        "recoverable_ms": gain_ms,
        "share": gain_ms and gain_ms / whole_ms,
        "trial": place.trial,
        "phase": place.phase,
        "stage_id": place.stage.stage_id if place.stage else None,
        "stage_ids": sorted(stage.stage_id for stage in stages if stage),
        "execution_id": place.execution_id,
        "operator_id": place.operator_id,
        "evidence": f"The worst of {len(finding.cases):,} cases: " * differ + case.seen,
        "advice": fix.in_full if fix else None,
        "user_line": user_line,
        "settings": dict(fix.settings) if fix and fix.settings else None,
        "confidence": finding.confidence,
        "core_share": case.saves[0],
        "gib_share": case.saves[1],
        "file": line and line.file,
        "line": line and line.number,
        "code": (run.profile.code.get(line[:2]) or "").strip() or None if line else None,
    }


def _line_to_change(it: Priced, cases: list[Priced], run: Run) -> Line | None:
    """The case's own, or its operator's, or the costliest in its time, or that of its action."""
    if isinstance(it.case.line, Line):
        return it.case.line
    place, profile = it.place, run.profile
    line = profile.line_named(it.case.line)
    if not line and run.has_profile:
        query = None if place.execution_id is None else run.queries.get(place.execution_id)
        ids = {work.operator.operator_id: work for work in (query.work if query else ())}
        work = None if place.operator_id is None else ids.get(place.operator_id)
        line = profile.line_of(work) if work else None
        pauses = {effect.subject for case in cases for effect in case.effects if not effect.stage}
        waits = (one.sampled for one in profile.on_driver if one.pause and one.pause in pauses)
        if not (line or place.stage):
            line, _ = largest((one.stack.lines[-1], one.ms) for one in waits)
        if not line and place.stage and it.rule.name not in _ABOUT_THE_ACTION:
            line = costliest_line(place.stage)
    return line or profile.line_named(place.stage.user_line if place.stage else None)
