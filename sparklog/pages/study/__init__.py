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
    whole = run_page(con, scopes[0]) if len(scopes) == 1 else None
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
        top=[*overview.left_out(study), *log_warnings(con, study.run_ids)],
        sections=[*sections, overview.trials(study)],
        colours=study.colours,
    )
    return _above(page, whole) if whole else page


def _above(study: Page, run: Page) -> Page:
    """The run's findings come second. Its iterations add up unlike trials, so they go."""
    findings = [replace(it, half=False) for it in run.sections if it.tab == "Findings"]
    rest = [
        replace(it, half=False, tab="" if it.tab == "Steps" else it.tab)
        for it in run.sections
        if it.tab != "Findings" and not it.title.endswith("by iteration")
    ]
    first, *others = study.sections
    healthy = [block for block in run.top if isinstance(block, Notice) and block.tone == "good"]
    return replace(
        study,
        facts=[*run.facts, *study.facts[1:]],
        alerts=run.alerts,
        top=[*study.top, *healthy],
        sections=[first, *findings, *others, *rest],
        panels=run.panels,
    )
