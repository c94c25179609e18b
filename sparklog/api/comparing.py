"""Compares two sets of stored runs."""

from collections.abc import Sequence
from dataclasses import astuple, fields
from typing import TYPE_CHECKING, Any

from sparklog.api.drawing import Dashboard, PagePath, check_page_name, rendered
from sparklog.api.gathering import gathered
from sparklog.api.stores import StoredRun, open_together
from sparklog.api.warnings import warn
from sparklog.errors import SparklogError, UsageError
from sparklog.reports.comparison import USUAL_LIMIT, comparison_report, verdict
from sparklog.reports.markdown import markdown
from sparklog.store.comparison import Change, Comparison, Difference, compare_scopes

if TYPE_CHECKING:
    import pandas as pd


def compare_runs(
    a: Sequence[StoredRun], b: Sequence[StoredRun], anonymize: bool = False
) -> Comparison:
    if not a or not b:
        raise UsageError("each side of a comparison needs at least one run")
    runs = gathered([*a, *b], anonymize)
    a_scopes, b_scopes = ([run.scope for run in side] for side in (runs[: len(a)], runs[len(a) :]))
    for scope in (*a_scopes, *b_scopes):
        if any(part is not None for part in (scope.job_group, scope.since, scope.until)):
            raise UsageError("only whole runs or trials can be compared, not job groups or windows")
    if set(a_scopes) & set(b_scopes):
        warn("warning: the same run is on both sides. A name means its latest run; give run ids.")
    with open_together(runs) as con:
        comparison = compare_scopes(con, a_scopes, b_scopes)
    if not comparison.changes:
        names = (", ".join(side.samples) for side in (comparison.a, comparison.b))
        raise SparklogError(f"neither {' nor '.join(names)} took any time, so nothing is compared")
    return comparison


class ComparedRuns:
    """How the duration changed from the baseline A to B. In a notebook it draws itself.

    Attributes:
        change_ms: B's duration less A's. With repeats, the durations are means.
        change_percent: The same, as a percentage of A's duration.
        verdict: "slower", "faster" or "noise"; or "unknown" with one run on each side.
    """

    def __init__(self, a: Sequence[StoredRun], b: Sequence[StoredRun]) -> None:
        self._sides = a, b
        self._result = compare_runs(a, b)
        self.change_ms = self._result.total.change_ms
        self.change_percent = self._result.total.change_percent
        self.verdict = self._result.total.verdict

    def changes(self) -> "pd.DataFrame":
        """The total, then the change in each phase, cause, iteration, stage and operator."""
        return frame_of(Change, self._result.changes)

    def differences(self) -> "pd.DataFrame":
        """The versions, settings, labels, sizes and plans that differ."""
        return frame_of(Difference, self._result.differences)

    def dashboard(self, path: PagePath = None, *, anonymize: bool = False) -> Dashboard:
        """Draw the comparison as a page, and write it to `path` if that is given."""
        from sparklog.pages.comparison import comparison_page

        check_page_name(path)
        return rendered(comparison_page(self._shown(anonymize)), path)

    def to_markdown(self, *, anonymize: bool = False) -> str:
        """The report of `sparklog compare --format markdown`."""
        return markdown(comparison_report(self._shown(anonymize), USUAL_LIMIT))

    def _shown(self, anonymize: bool) -> Comparison:
        return compare_runs(*self._sides, anonymize=True) if anonymize else self._result

    def __repr__(self) -> str:
        return f"<sparklog comparison: {verdict(self._result)[0]}>"

    def _repr_html_(self) -> str:
        from sparklog.reports.notebook import cell_html

        return cell_html(comparison_report(self._result))


def frame_of(row_type: type[Any], rows: Sequence[Any]) -> "pd.DataFrame":
    """A DataFrame of dataclass rows. It has its columns even if there is no row."""
    import pandas as pd

    return pd.DataFrame(list(map(astuple, rows)), columns=[it.name for it in fields(row_type)])
