"""The `compare` command."""

import math
import os
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from sparklog import units
from sparklog.cli import options
from sparklog.cli.dashboard import OpenOption, check_output, deliver
from sparklog.cli.options import Format
from sparklog.cli.rows import print_rows
from sparklog.cli.runs import select_runs
from sparklog.cli.terminal import say, show, show_table
from sparklog.errors import SparklogError, UsageError
from sparklog.pages import comparison_text as words

if TYPE_CHECKING:
    from sparklog.store.comparison import Change, Comparison, Difference
    from sparklog.store.selection import Scope

_GATE_TRIPPED = 3
_LONGEST_CELL = 80
_MINOR_KINDS = ("hadoop", "library")  # an upgrade changes hundreds
_SIDE_HELP = "a run, RUN:3 for a trial, a log or a folder of logs; or repeats, as a1,a2,a3."


def compare(
    before: Annotated[str, typer.Argument(metavar="A", help=f"The baseline: {_SIDE_HELP}")],
    after: Annotated[str, typer.Argument(metavar="B", help="What to hold against it, likewise.")],
    fail_over: Annotated[
        str | None,
        typer.Option(metavar="PERCENT", help="Exit with 3 if B is slower by more, or failed."),
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE.html", help="Write a page too.")
    ] = None,
    open_it: OpenOption = False,
    limit: Annotated[
        int, typer.Option(min=0, metavar="N", help="Rows in each table of the terminal; 0 for all.")
    ] = 6,
    output_format: options.FormatOption = Format.table,
    db: options.DatabaseOption = None,
) -> None:
    """Show how the duration changed between two runs, and what accounts for it."""
    from sparklog.store.comparison import compare_scopes
    from sparklog.store.database import connect

    allowed_percent = None if fail_over is None else _percent(fail_over)
    if open_it and not output:
        output = "comparison.html"
    if output == "-" and output_format is not Format.table:
        raise UsageError("--format and -o - both want standard output; give one of them")
    if output:
        check_output(output, open_it)
    a, b = _scopes(before, db), _scopes(after, db)
    if set(a) & set(b):
        say("warning: the same run is on both sides. A name means its latest run; give run ids.")
    with connect(db) as con:
        comparison = compare_scopes(con, a, b)
    if not comparison.changes:
        raise SparklogError(f"neither {before} nor {after} took any time, so nothing is compared")
    for warning in words.warnings(comparison):
        say(f"warning: {warning}")

    if output_format is not Format.table:
        _print_rows(comparison, output_format)
    elif output != "-":
        _show(comparison, limit or None)
    if output:
        from sparklog.pages.comparison import comparison_page
        from sparklog.pages.render import render

        # Rows must have standard output to themselves.
        with redirect_stdout(sys.stdout if output_format is Format.table else sys.stderr):
            deliver(render(comparison_page(comparison)), output, open_it)
    if allowed_percent is not None:
        _gate(comparison, allowed_percent)


def _percent(text: str) -> float:
    try:
        percent = float(text.removesuffix("%"))
    except ValueError:
        percent = math.nan
    if not 0 <= percent < math.inf:
        raise UsageError(f"--fail-over takes a percentage of 0 or more, such as 10, not {text!r}")
    return percent


def _scopes(text: str, db: str | None) -> "list[Scope]":
    names = [text] if os.path.exists(text) else [name.strip() for name in text.split(",")]
    if not all(names):
        raise UsageError(f"{text!r} has an empty name: give a run, or repeats as a1,a2,a3")
    return select_runs(names, db)


def _gate(comparison: "Comparison", allowed_percent: float) -> None:
    if comparison.b.faults:  # a job that crashes is fast
        say("Failed: B did not run to a good end.")
        raise typer.Exit(_GATE_TRIPPED)
    total = comparison.total
    if total.change_ms <= total.a_ms * allowed_percent / 100:
        say(f"Passed: B is not slower by more than {allowed_percent:g}%.")
        return
    doubt = " That is within noise: more repeats would tell." * (total.verdict == "noise")
    say(f"Failed: B is slower by more than {allowed_percent:g}%.{doubt}")
    raise typer.Exit(_GATE_TRIPPED)


def _print_rows(comparison: "Comparison", output_format: Format) -> None:
    rows = [*map(asdict, comparison.changes), *map(asdict, comparison.differences)]
    names = list(dict.fromkeys([*rows[0], "a_value", "b_value"]))
    print_rows(names, ([row.get(name) for name in names] for row in rows), output_format)


def _show(comparison: "Comparison", limit: int | None) -> None:
    total = comparison.total
    show(f"A  {words.describe_side(comparison.a, total.a_repeats_ms, total.a_ms)}")
    show(f"B  {words.describe_side(comparison.b, total.b_repeats_ms, total.b_ms)}")
    show()
    for sentence in (words.headline(total), words.certainty(total), words.main_cause(comparison)):
        if sentence:
            show(sentence)
    for kind, title in words.KINDS.items():
        if parts := comparison.parts(kind):
            show()
            _show_parts(title, parts, limit)
    show()
    _show_differences(comparison.differences, limit)


def _show_parts(title: str, parts: "list[Change]", limit: int | None) -> None:
    def cells(group: "list[Change]") -> list[str]:
        a_ms, b_ms = sum(part.a_ms for part in group), sum(part.b_ms for part in group)
        return [units.duration(a_ms), units.duration(b_ms), words.signed(b_ms - a_ms)]

    shown = parts if limit is None or len(parts) <= limit + 1 else parts[:limit]
    rows = [[_cut(words.part_name(part)), *cells([part]), words.remark(part)] for part in shown]
    if rest := parts[len(shown) :]:
        rows.append([f"({len(rest)} more)", *cells(rest), ""])
    show_table([title, "A", "B", "change", ""], rows, right=(1, 2, 3), indent=2)


def _show_differences(differences: "list[Difference]", limit: int | None) -> None:
    if not differences:
        show("The versions, settings, input sizes and plans are the same.")
        return
    rows = []
    for kind in dict.fromkeys(difference.kind for difference in differences):
        of_kind = [difference for difference in differences if difference.kind == kind]
        shown = of_kind[: limit and (limit // 2 if kind in _MINOR_KINDS else limit * 2)]
        rows += [list(map(_cut, words.difference_cells(difference))) for difference in shown]
        if len(shown) < len(of_kind):
            rows.append([kind, f"({len(of_kind) - len(shown)} more; --limit 0 prints all)", "", ""])
    show_table(["differs", "", "A", "B"], rows, indent=2)


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + "…"
