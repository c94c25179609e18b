"""The `predict` command."""

from dataclasses import astuple, fields
from typing import TYPE_CHECKING, Annotated

import typer

from sparklog import units
from sparklog.cli import options
from sparklog.cli.options import Format
from sparklog.cli.rows import print_rows
from sparklog.cli.runs import opened_run
from sparklog.cli.summary import show_heading
from sparklog.cli.terminal import show, show_table
from sparklog.errors import UsageError

if TYPE_CHECKING:
    from sparklog.predict.replay import Prediction
    from sparklog.predict.workload import Workload

_CORES_HELP = "Total executor cores to try. Default: from a quarter to four times the run's own."


def predict(
    run: options.RunArgument = None,
    cores: Annotated[str | None, typer.Option(metavar="1,2,4", help=_CORES_HELP)] = None,
    trial: options.TrialOption = None,
    output_format: options.FormatOption = Format.table,
    db: options.DatabaseOption = None,
) -> None:
    """Predict a run's duration and cost on other numbers of cores."""
    from sparklog.api import predicting
    from sparklog.predict import replay
    from sparklog.predict.workload import read_workload
    from sparklog.store.selection import narrowed

    wanted = None if cores is None else _sizes(cores)
    with opened_run(run, db) as (con, whole):
        scope = narrowed(con, whole, trial)
        workload = read_workload(con, scope.run_id, scope.trial)
        own = workload.cores
        predictions = predicting.predictions(workload, scope.run_id, wanted)
        if output_format is Format.table:
            show_heading(con, scope)
            query = "SELECT core_hours FROM run_costs WHERE run_id = ? AND ? IS NULL"
            held = con.execute(query, [scope.run_id, scope.trial]).fetchall()
            _show(workload, predictions, replay.replay(workload, own), held[0][0] if held else None)
        else:
            names = ["run_id", *(field.name for field in fields(replay.Prediction))]
            print_rows(names, [(scope.run_id, *astuple(row)) for row in predictions], output_format)


def _sizes(text: str) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() and len(part) < 10 and int(part) > 0 for part in parts):
        raise UsageError(f"--cores {text!r}: give whole numbers from 1, such as 1,2,4,8")
    return list(dict.fromkeys(map(int, parts)))


def _show(
    workload: "Workload",
    predictions: "list[Prediction]",
    replayed_ms: int,
    held_hours: float | None,
) -> None:
    rows = [
        [
            units.count(row.cores),
            units.duration(row.predicted_ms),
            "" if row.speedup is None else f"{row.speedup:.2f}x",
            units.hours(row.core_hours),
            units.percent(row.efficiency),
        ]
        for row in predictions
    ]
    cost = "" if held_hours is None else f", and held {units.hours(held_hours)} core-hours"
    show()
    show(
        f"The run took {units.duration(workload.duration_ms)} on up to "
        f"{units.plural(workload.cores, 'core')}{cost}."
    )
    show("Predictions, if all the cores are held from start to end:")
    show()
    header = ["cores", "predicted", "speed-up", "core-hours", "efficiency"]
    show_table(header, rows, right=range(5), indent=2)
    show()
    show(
        f"Floor: {units.duration(predictions[0].floor_ms)}, on any number of cores. That is the "
        "driver's time and the longest chain of tasks."
    )
    show(
        f"Check: on its own {units.plural(workload.cores, 'core')} the replay takes "
        f"{units.duration(replayed_ms)}, and the run took {units.duration(workload.duration_ms)}."
    )
    show("The model keeps the same tasks and task times. It ignores memory and contention.")
