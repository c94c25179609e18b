"""Puts marks and inference together, into the rows of the tables in sql/derived/marks.sql."""

import math
from collections.abc import Iterator
from typing import Any

from sparklog.attribute.actions import Action, actions_of
from sparklog.attribute.inference import infer
from sparklog.attribute.marks import Marks
from sparklog.attribute.model import Job, Place, Run, Span
from sparklog.attribute.operators import LabelMatcher
from sparklog.attribute.timeline import Timeline, bridged

Rows = Iterator[tuple[str, dict[str, Any]]]

# Past this, a pause between two jobs of one inferred phase is more likely someone thinking.
_LONGEST_PAUSE_MS = 60_000


def attribute(run: Run) -> Rows:
    """Yields (table, row)."""
    marks = Marks(run)
    actions = actions_of(run)
    spans = [marks.spans[span_id] for span_id in sorted(marks.spans)]
    main_thread = Timeline((span for span in spans if span.main_thread), run.start_ms, run.end_ms)
    places = {job.job_id: _marked_place(job, marks, main_thread) for job in run.jobs}
    named_by = {job_id: "mark" for job_id, place in places.items() if place.phase}
    spans = _hand_set_spans(actions, marks) + spans

    if not marks.name_phases:
        inference = infer({action: _trial(action, places, main_thread) for action in actions})
        for action, place in inference.places.items():
            for job in action.jobs:
                places[job.job_id], named_by[job.job_id] = place, inference.named_by[action]
        of_actions = (Span(a.start_ms, a.end_ms, inference.places[a], a.job_group) for a in actions)
        spans += inference.iteration_spans + bridged(of_actions, _LONGEST_PAUSE_MS)
        yield from (("loops", row) for row in inference.loops)

    for job in run.jobs:
        if not job.is_mark:
            row = {"job_id": job.job_id, "named_by": named_by.get(job.job_id)}
            yield "job_places", row | _columns(places[job.job_id])
    yield from _driver_rows(run, spans)
    yield from _mark_rows(marks)
    labels = ((job.start_ms, label) for job, mark in marks.posted for label in mark.operators)
    matcher = LabelMatcher(labels)
    for query in run.queries.values():
        yield from (("operator_labels", row) for row in matcher.rows(query))


def _columns(place: Place, unclaimed: str = "other") -> dict[str, Any]:
    return place._asdict() | {"phase": place.phase or unclaimed}


def _marked_place(job: Job, marks: Marks, main_thread: Timeline) -> Place:
    if job.job_id in marks.places:
        return marks.places[job.job_id]
    # Python threads inherit no properties, so a pool's jobs go with what the main thread is in.
    span = main_thread.at(job.start_ms)
    return span.place if span and job.group in (None, span.job_group) else Place()


def _trial(action: Action, places: dict[int, Place], main_thread: Timeline) -> int:
    if action.jobs:
        return places[action.jobs[0].job_id].trial
    span = main_thread.at(action.start_ms)
    return span.place.trial if span else 0


def _hand_set_spans(actions: list[Action], marks: Marks) -> list[Span]:
    """Properties set with no mark jobs hold from the first action that has them to the last."""
    announced = {span.place for span in marks.spans.values()} | {Place()}
    spans = (
        Span(a.start_ms, a.end_ms, marks.places.get(a.jobs[0].job_id, Place()), a.job_group)
        for a in actions
        if a.jobs
    )
    places = [span for span in bridged(spans, math.inf) if span.place not in announced]
    trials = (Span(span.start_ms, span.end_ms, Place(span.place.trial)) for span in places)
    return [span for span in bridged(trials, math.inf) if span.place not in announced] + places


def _driver_rows(run: Run, spans: list[Span]) -> Rows:
    starts = [job.start_ms for job in run.jobs] + [query.start_ms for query in run.queries.values()]
    first_work_ms = min([*starts, run.first_stage_ms])
    cut = Span(first_work_ms, first_work_ms, Place())
    for span in Timeline([cut, *spans], run.start_ms, run.end_ms).intervals:
        unclaimed = "startup" if span.end_ms <= first_work_ms else "other"
        row = {"start_ms": span.start_ms, "end_ms": span.end_ms, "job_group": span.job_group}
        yield "driver_intervals", row | _columns(span.place, unclaimed)


def _mark_rows(marks: Marks) -> Rows:
    for trial in marks.trials.values():
        yield "trial_marks", {"trial": trial.number, "name": trial.name, "labels": trial.labels}
    for job, mark in marks.posted:
        place = marks.places.get(job.job_id, Place())
        mention = {"at_ms": job.start_ms, "job_group": job.group} | _columns(place)
        if place.phase:
            stated = {
                name: round(value)
                for name in ("records_in", "records_out")
                if 0 <= (value := mark.counters.get(name, -1)) < 2**62
            }
            yield "declarations", mention | stated | {"step_order": place.step and mark.span}
        for step in mark.steps:
            iteration = place.iteration if step.iteration is None else step.iteration
            names = {"phase": step.phase or mention["phase"], "step": step.step}
            yield (
                "declarations",
                mention | names | {"iteration": iteration, "step_order": step.order},
            )
        for name, value in mark.counters.items():
            where = {"trial": place.trial, "iteration": place.iteration, "phase": place.phase}
            yield "counters", where | {"name": name, "value": value}
        for total in mark.totals:
            yield (
                "step_timers",
                {"stage_id": total.stage, "step_order": total.order, "step": total.step}
                | {"phase": total.phase, "iteration": total.iteration}
                | {"time_ms": total.time_ns / 1e6, "writes_shuffle": total.writes_shuffle}
                | {"records_in": total.records_in, "records_out": total.records_out},
            )
