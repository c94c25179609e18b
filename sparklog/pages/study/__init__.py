"""The page of many trials or runs. A section appears only if the trials vary in its way."""

from collections.abc import Sequence
from dataclasses import replace

from duckdb import DuckDBPyConnection

from sparklog.pages.log_warnings import log_warnings
from sparklog.pages.model import Notice, Page
from sparklog.pages.run import run_page
from sparklog.pages.study import counters, iterations, overview, sizes, steps
from sparklog.pages.study.context import Study
from sparklog.store.selection import Scope


def study_page(
    con: DuckDBPyConnection, scopes: Sequence[Scope], baseline: str | None = None
) -> Page:
    """`scopes` are runs or single trials. One whole run keeps its own sections, below."""
    study = Study(con, scopes, baseline)
    whole = run_page(con, scopes[0], in_study=True) if len(scopes) == 1 else None
    if whole:
        study.colours = whole.colours
    builders = (
        overview.durations,
        iterations.sections,
        steps.sections,
        sizes.held_fixed,
        sizes.growth,
        sizes.scaling,
        counters.sections,
    )
    sections = [part for build in builders if study.cells.rows for part in build(study)]
    page = Page(
        title=overview.title(study),
        facts=overview.facts(study),
        headline=overview.headline(study),
        top=[
            *overview.left_out(study),
            *overview.cut_short(study),
            *log_warnings(con, study.run_ids),
        ],
        sections=[*sections, overview.trials(study)],
        colours=study.colours,
    )
    return _above(page, whole) if whole else page


def _above(study: Page, run: Page) -> Page:
    """The run's findings follow the durations, and the rest of its sections last."""
    own = [replace(section, half=False) for section in run.sections]
    findings = [section for section in own if section.tab == "Findings"]
    rest = [section for section in own if section.tab != "Findings"]
    first = [it for it in study.sections if it.title in ("Duration", "In numbers")]
    healthy = [block for block in run.top if isinstance(block, Notice) and block.tone == "good"]
    return replace(
        study,
        facts=[*run.facts, *study.facts[1:]],
        alerts=run.alerts,
        top=[*study.top, *healthy],
        sections=[*first, *findings, *study.sections[len(first) :], *rest],
        panels=run.panels,
    )
