"""A query's profile as a graph: its operators, and the stages that box them."""

from collections.abc import Callable, Sequence

from sparklog import units
from sparklog.failures.traces import error_line
from sparklog.pages.model import Notice, Plan, PlanOperator, PlanStage
from sparklog.pages.run.context import RunContext
from sparklog.pages.run.findings import notice
from sparklog.pages.tables import Row
from sparklog.pages.text import joined, number, rounded, shorten

_MINOR_SHARE = 0.03
_MOST_STAGE_LINKS = 6
_LONGEST_DESCRIPTION = 1500
_READERS: dict[str, Callable[[float], str]] = {"ms": units.duration, "bytes": units.size}


def plan(run: RunContext, operators: Sequence[Row], metrics: Sequence[Row]) -> Plan:
    """From one query's rows of internal.query_profiles and of internal.metric_spreads."""
    metrics_of: dict[int, list[Row]] = {}
    for metric in metrics:
        metrics_of.setdefault(metric["operator_id"], []).append(metric)
    by_id = {row["operator_id"]: row for row in operators}

    # A finding goes on its operator, or else on its stages, or else on the query as a whole.
    on_operator: dict[int, list[Notice]] = {}
    on_stage: dict[int, list[Notice]] = {}
    on_query = []
    stage_ids = {row["stage_id"] for row in operators}
    for finding in run.findings:
        is_own = finding.execution_id == operators[0]["execution_id"]
        if is_own and finding.operator_id is not None and finding.operator_id in by_id:
            on_operator.setdefault(finding.operator_id, []).append(notice(finding))
        elif own_stages := stage_ids.intersection(finding.stage_ids):
            for stage_id in own_stages:
                on_stage.setdefault(stage_id, []).append(notice(finding))
        elif is_own:
            on_query.append(notice(finding))

    stages = {_box(row): row["stage_id"] for row in operators}
    return Plan(
        [
            _operator(run, row, by_id, metrics_of.get(key, ()), on_operator.get(key, ()))
            for key, row in by_id.items()
        ],
        [
            _stage(run, box, stage_id, on_stage.get(stage_id, ()))
            for box, stage_id in stages.items()
        ],
        on_query,
    )


def _box(operator: Row) -> int:
    """A pipeline for which the log shows no stage has a box of its own, with a negative number."""
    stage_id: int | None = operator["stage_id"]
    return -1 - int(operator["pipeline_id"]) if stage_id is None else stage_id


def _stage(
    run: RunContext, box: int, stage_id: int | None, findings: Sequence[Notice]
) -> PlanStage:
    if stage_id is None:
        return PlanStage(box, "", "", None, ())
    stage = run.main_attempts.get(stage_id)
    note = stage and joined(
        " · ",
        units.duration(stage["duration_ms"]),
        stage["task_count"] is not None and units.plural(stage["task_count"], "task"),
        stage["status"] != "complete" and stage["status"],
    )
    if stage and stage["status"] == "failed":
        reason = error_line(stage["failure_reason"])
        findings = [Notice("error", f"Stage {stage_id} failed", reason), *findings]
    link = run.stage_link(stage_id, f"Stage {stage_id}")
    return PlanStage(box, link.text, note or "", link.href, findings)


def _operator(
    run: RunContext,
    row: Row,
    by_id: dict[int, Row],
    metrics: Sequence[Row],
    findings: Sequence[Notice],
) -> PlanOperator:
    detail, share = row["detail"] or "", row["share"] or 0
    if original := by_id.get(row["reuses_id"]):
        stage_id = original["stage_id"]
        detail = "the output of " + (original["name"] if stage_id is None else f"stage {stage_id}")
    name = row["name"] or "Unnamed"
    only_passes_rows = row["kind"] in ("project", "conversion") or name.endswith(
        ("ShuffleRead", "ShuffleReader", "ExchangeSource", "ShuffleCoalesce", "CoalesceBatches")
    )
    rows, size = row["output_rows"], units.size(row["output_bytes"])
    others = [it for it in row["stage_ids"] or () if it != row["stage_id"]][:_MOST_STAGE_LINKS]
    return PlanOperator(
        id=row["operator_id"],
        parent=row["parent_id"],
        reuses=row["reuses_id"] if original else None,
        box=_box(row),
        other_stages=[run.stage_link(it, f"Stage {it}") for it in others],
        name=shorten(name, 80),
        detail=detail,
        filters=shorten(row["filters"] or "", _LONGEST_DESCRIPTION),
        is_table=row["table_name"] is not None,
        is_minor=only_passes_rows and share < _MINOR_SHARE and not findings,
        share=round(share, 6),
        time=units.duration(row["wall_ms"]),
        method=row["method"] or "",
        rows="" if rows is None else f"{rounded(rows)} row{'' if rows == 1 else 's'}",
        row_digits=len(str(rows or 0)),
        size=f"{size} in files" if size and row["kind"] == "scan" else size,
        spill=units.size(row["spill_bytes"] or None),
        description=shorten(row["description"] or "", _LONGEST_DESCRIPTION),
        metrics=[_metric(metric) for metric in metrics],
        findings=findings,
    )


def _metric(metric: Row) -> list[str]:
    read = _READERS.get(metric["unit"], number)
    figures = [metric[key] for key in ("total", "minimum", "median", "maximum")]
    return [metric["name"] or "", *(read(it) for it in figures if it is not None)]
