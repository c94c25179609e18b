"""The `diagnose` command."""

import re
import shutil
import textwrap
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sparklog import units
from sparklog.cli import options
from sparklog.cli.options import Format
from sparklog.cli.rows import fetch, print_query, print_rows
from sparklog.cli.runs import opened_run
from sparklog.cli.summary import show_heading
from sparklog.cli.terminal import printable, say, show
from sparklog.errors import UsageError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from sparklog.store.selection import Scope

_GATE_TRIPPED = 3
_WIDEST_TEXT = 100
_NAMED_STAGES = 3
_SPACE_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(ms|s|min|h|bytes|[KMGT]iB)\b)")
_FAIL_ON_HELP = (
    "Exit with 3 if this rule has a finding. Repeat it, list rules with commas, or say any."
)
_PATH_HELP = "List the stages and driver time that set the duration, instead of the findings."
_PATH = "FROM critical_path($run, only_trial := $trial)"


def diagnose(
    run: options.RunArgument = None,
    fail_on: Annotated[list[str] | None, typer.Option(metavar="RULE", help=_FAIL_ON_HELP)] = None,
    critical_path: Annotated[bool, typer.Option("--critical-path", help=_PATH_HELP)] = False,
    trial: options.TrialOption = None,
    output_format: options.FormatOption = Format.table,
    db: options.DatabaseOption = None,
) -> None:
    """Say what to fix in a run, and how much time each fix would give back."""
    from sparklog.store.selection import narrowed

    gated = _gated_rules(fail_on or [])
    with opened_run(run, db) as (con, whole):
        scope = narrowed(con, whole, trial)
        place = {"run": scope.run_id, "trial": scope.trial}
        names, found = fetch(con.execute("FROM findings_within($run, only_trial := $trial)", place))
        rows = list(found)
        findings = [dict(zip(names, row, strict=True)) for row in rows]
        if output_format is Format.table:
            show_heading(con, scope)
            show()
        if critical_path:
            print_query(con, _PATH, place, output_format, hidden=("run_id", "stage_attempt"))
        elif output_format is Format.table:
            _show_findings(findings, scope)
            _show_path(con, place)
            if all(finding["rule"] != "driver_time" for finding in findings):
                _show_excused_driver_time(con, place)
            _show_limits(con, scope)
        else:
            print_rows(names, rows, output_format)
    if tripped := sorted(gated & {finding["rule"] for finding in findings}):
        say(f"--fail-on: found {', '.join(tripped)}")
        raise typer.Exit(_GATE_TRIPPED)


def rule_names() -> list[str]:
    from sparklog.store import catalog

    names = (statement.bare_name for statement in catalog.statements("findings"))
    return sorted(name.removeprefix("rule_") for name in names if name.startswith("rule_"))


def _gated_rules(texts: list[str]) -> set[str]:
    """A misspelt rule is refused: its gate could never trip."""
    wanted, known = {name.strip() for text in texts for name in text.split(",")}, rule_names()
    if unknown := wanted - {*known, "any"}:
        raise UsageError(f"--fail-on {min(unknown)!r}: give any, or one of {', '.join(known)}")
    return set(known) if "any" in wanted else wanted


def _show_findings(findings: list[dict[str, Any]], scope: "Scope") -> None:
    if not findings:
        whole = "run" if scope.trial is None else "trial"
        show(f"No findings: nothing that the rules know would gain 2 s and 5% of the {whole}.")
        show()
    advised: dict[str, int] = {}
    for finding in findings:
        position, advice = finding["position"], finding["advice"]
        show(f"{position}. {finding['rule']}: {finding['title']}{_worth(finding)}")
        _show_wrapped("   Where: ", _place(finding))
        _show_wrapped(
            "   Cause: " if finding["kind"] == "failure" else "   Seen:  ", finding["evidence"]
        )
        earlier = advised.setdefault(advice, position)
        _show_wrapped("   Fix:   ", advice if earlier == position else f"As for {earlier}.")
        show()


def _worth(finding: dict[str, Any]) -> str:
    if finding["recoverable_ms"] is None:
        return "" if finding["kind"] == "failure" else f" (a {finding['kind']})"
    gain, share = units.duration(finding["recoverable_ms"]), units.percent(finding["share"])
    return f" (about {gain} to gain, {share})"


def _place(finding: dict[str, Any]) -> str:
    phase = None if finding["phase"] == "other" else finding["phase"]
    parts = {"trial": finding["trial"] or None, "phase": phase}
    parts |= {"query": finding["execution_id"], "stage": finding["stage_id"]}
    text = ", ".join(f"{label} {value}" for label, value in parts.items() if value is not None)
    others = len(finding["stage_ids"]) - 1
    return f"{text} and {others:,} more" if others > 0 and finding["stage_id"] is not None else text


def _show_path(con: "DuckDBPyConnection", place: dict[str, Any]) -> None:
    pieces = con.execute(
        f"SELECT stage_id, sum(duration_ms) AS ms {_PATH} GROUP BY stage_id ORDER BY ms DESC, 1",
        place,
    ).fetchall()
    stages = [(stage_id, ms) for stage_id, ms in pieces if stage_id is not None]
    if not stages:
        return
    driver_ms = sum(ms for stage_id, ms in pieces if stage_id is None)
    longest = ", ".join(f"{id_} ({units.duration(ms)})" for id_, ms in stages[:_NAMED_STAGES])
    _show_wrapped(
        "Critical path: ",
        f"{units.duration(driver_ms)} on the driver, start-up included, and "
        f"{units.duration(sum(ms for _, ms in stages))} in {units.plural(len(stages), 'stage')}"
        + (f"; the longest are stage {longest}" if len(stages) > 1 else "")
        + ". --critical-path lists it.",
    )


def _show_excused_driver_time(con: "DuckDBPyConnection", place: dict[str, Any]) -> None:
    for driver_ms, reason in con.execute(
        "FROM internal.excused_driver_time($run, $trial)", place
    ).fetchall():
        _show_wrapped(
            "", f"The {units.duration(driver_ms)} with no task running is no finding: {reason}."
        )


def _show_limits(con: "DuckDBPyConnection", scope: "Scope") -> None:
    """What a reader should know before trusting a short list."""
    [(stages, warnings, failed_jobs)] = con.execute(
        "SELECT (SELECT count(*) FROM internal.stages_of($1)),"
        " (SELECT list(DISTINCT kind ORDER BY kind) FROM ingest_warnings WHERE run_id = $1),"
        " (SELECT count(*) FROM jobs JOIN job_phases USING (run_id, job_id)"
        "  WHERE run_id = $1 AND status = 'failed' AND trial = coalesce($2, trial))",
        [scope.run_id, scope.trial],
    ).fetchall()
    if not stages:
        show("The log holds no tasks, so most rules had nothing to judge.")
    if failed_jobs:
        show(f"{units.plural(failed_jobs, 'job')} failed or did not finish: see `sparklog jobs`.")
    if warnings:
        show(f"The log has faults ({', '.join(warnings)}), so findings may be missing.")


def _show_wrapped(label: str, text: str) -> None:
    width = max(min(shutil.get_terminal_size((_WIDEST_TEXT, 0)).columns, _WIDEST_TEXT), 40)
    for line in textwrap.wrap(
        _SPACE_BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", printable(text)),
        width,
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    ):
        show(line.replace("\N{NO-BREAK SPACE}", " "))
