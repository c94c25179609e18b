"""Puts a diagnosis into words: the explanation, the findings, and what the fixes would gain."""

import shlex
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sparklog import units
from sparklog.reports.blocks import Entry

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from sparklog.store.selection import Scope

Finding = dict[str, Any]

_NAMED_STAGES = 3


@dataclass(frozen=True)
class Piece:
    wall_ms: float
    share: float
    sentence: str


@dataclass(frozen=True)
class Diagnosis:
    """A text that does not apply to the run is empty."""

    rules: set[str]  # those that have a finding
    failures: list[Entry]
    pieces: list[Piece]
    findings: list[Entry]  # all but the failures
    no_findings: str
    critical_path: str
    limits: list[str]  # what a reader should know before trusting a short list
    combined_gain: str
    settings_effect: str
    settings: list[str]  # as arguments of spark-submit


def diagnosis(con: "DuckDBPyConnection", scope: "Scope") -> Diagnosis:
    place = {"run": scope.run_id, "trial": scope.trial}
    result = con.execute("FROM internal.findings_of($run, $trial) WHERE run_id = $run", place)
    names = [column[0] for column in result.description]
    findings = [dict(zip(names, row, strict=True)) for row in result.fetchall()]
    failures = [finding for finding in findings if finding["kind"] == "failure"]
    [(no_findings,)] = con.execute("SELECT internal.no_findings(?)", [scope.trial]).fetchall()
    settings = {key: it for finding in findings for key, it in (finding["settings"] or {}).items()}
    # A run that failed would not simply end sooner.
    first = findings[0] if findings and not failures else {}
    combined_gain = settings_effect = ""
    if gain_ms := first.get("combined_ms"):
        outcome = _outcome(con, first, gain_ms)
        combined_gain = f"about {units.duration(gain_ms)} to gain. It would take {outcome}."
    if gain_ms := first.get("settings_gain_ms"):
        settings_effect = f"With these alone it would take {_outcome(con, first, gain_ms)}"
    return Diagnosis(
        rules={finding["rule"] for finding in findings},
        failures=_entries(failures),
        pieces=_pieces(con, place),
        findings=_entries(findings[len(failures) :]),
        no_findings="" if findings else no_findings,
        critical_path=_critical_path(con, place),
        limits=_limits(con, place),
        combined_gain=combined_gain,
        settings_effect=settings_effect,
        settings=[f"--conf {shlex.quote(f'{key}={value}')}" for key, value in settings.items()],
    )


def _pieces(con: "DuckDBPyConnection", place: dict[str, Any]) -> list[Piece]:
    query = (
        "SELECT wall_ms, share, sentence, stage_ids FROM explanation($run, only_trial := $trial)"
    )
    return [
        Piece(wall_ms, share, f"{sentence} ({_stages(ids[0], ids)})." if ids else f"{sentence}.")
        for wall_ms, share, sentence, ids in con.execute(query, place).fetchall()
    ]


def _entries(findings: list[Finding]) -> list[Entry]:
    entries = []
    advised: dict[str, int] = {}
    for finding in findings:
        position, advice = finding["position"], finding["advice"]
        is_failure = finding["kind"] == "failure"
        if advice and (earlier := advised.setdefault(advice, position)) != position:
            advice = f"As for {earlier}."
        evidence_label = "Cause" if is_failure else "Seen"
        fields = {"Where": _place(finding), evidence_label: finding["evidence"], "Fix": advice}
        title = f"{position}. {finding['rule']}: {finding['title']}{_worth(finding)}"
        entries.append(Entry(title, [field for field in fields.items() if field[1]], is_failure))
    return entries


def _worth(finding: Finding) -> str:
    if finding["recoverable_ms"] is None:
        return "" if finding["kind"] == "failure" else f" (a {finding['kind']})"
    gain, share = units.duration(finding["recoverable_ms"]), units.percent(finding["share"])
    return f" (about {gain} to gain, {share})"


def _place(finding: Finding) -> str:
    phase = None if finding["phase"] == "other" else finding["phase"]
    line = finding["user_line"]
    labelled = {"trial": finding["trial"] or None, "phase": phase, "query": finding["execution_id"]}
    parts = [line] if line and line not in (phase or "") else []
    parts += [f"{label} {value}" for label, value in labelled.items() if value is not None]
    if finding["stage_id"] is not None:
        parts.append(_stages(finding["stage_id"], finding["stage_ids"]))
    return ", ".join(parts)


def _stages(first: int, stage_ids: list[int]) -> str:
    others = [stage_id for stage_id in stage_ids if stage_id != first]
    if len(others) == 1:
        return f"stages {first} and {others[0]}"
    return f"stage {first} and {len(others):,} more" if others else f"stage {first}"


def _critical_path(con: "DuckDBPyConnection", place: dict[str, Any]) -> str:
    pieces = con.execute(
        "SELECT if(kind = 'stage', stage_id, NULL) AS stage, sum(duration_ms) AS ms "
        "FROM critical_path($run, only_trial := $trial) GROUP BY stage ORDER BY ms DESC, 1",
        place,
    ).fetchall()
    stages = [(stage_id, ms) for stage_id, ms in pieces if stage_id is not None]
    if not stages:
        return ""
    other_ms = sum(ms for stage_id, ms in pieces if stage_id is None)
    longest = ", ".join(f"{id_} ({units.duration(ms)})" for id_, ms in stages[:_NAMED_STAGES])
    return (
        f"{units.duration(other_ms)} on the driver or waiting, and "
        f"{units.duration(sum(ms for _, ms in stages))} in {units.plural(len(stages), 'stage')}"
        + (f"; the longest are stage {longest}." if len(stages) > 1 else ".")
    )


def _limits(con: "DuckDBPyConnection", place: dict[str, Any]) -> list[str]:
    [(stages, warnings, failed_jobs)] = con.execute(
        "SELECT (SELECT count(*) FROM internal.stages_of($run)),"
        " (SELECT list(DISTINCT kind ORDER BY kind) FROM ingest_warnings WHERE run_id = $run),"
        " (SELECT count(*) FROM jobs JOIN job_phases USING (run_id, job_id)"
        "  WHERE run_id = $run AND status = 'failed' AND trial = coalesce($trial, trial))",
        place,
    ).fetchall()
    limits = [] if stages else ["The log holds no tasks, so most rules had nothing to judge."]
    if failed_jobs:
        jobs = units.plural(failed_jobs, "job")
        limits.append(f"{jobs} failed or did not finish. The command sparklog jobs lists them.")
    if warnings:
        limits.append(f"The log has faults ({', '.join(warnings)}), so findings may be missing.")
    return limits


def _outcome(con: "DuckDBPyConnection", first: Finding, gain_ms: int) -> str:
    [(duration_ms, hours, hours_now)] = con.execute(
        "FROM internal.after_gain(?, ?, ?)", [first["run_id"], first["whole_ms"], gain_ms]
    ).fetchall()
    cost = f" and {units.hours(hours)} core-hours" if hours else ""
    cost_now = f" and {units.hours(hours_now)} core-hours" if hours else ""
    now = units.duration(first["whole_ms"])
    return f"about {units.duration(duration_ms)}{cost}, instead of {now}{cost_now}"
