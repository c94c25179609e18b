"""Run the cells of a plan that its folder does not have yet."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from ccf.errors import CcfError
from ccf.sweep.bench import Bench
from ccf.sweep.folder import Folder, Trial
from ccf.sweep.graphs import Input
from ccf.sweep.plan import Plan
from ccf.sweep.progress import Forecast, rough
from ccf.sweep.results import Result, results_of, write_table
from ccf.sweep.schedule import cells_of


@dataclass(frozen=True)
class Report:
    results: list[Result]
    trials: list[Trial]  # all that the folder has, those of a wider plan too
    interrupted: bool


def run_sweep(
    plan: Plan, name: str, folder: Folder, say: Callable[[str], None], seconds: float = math.inf
) -> Report:
    """Start no cell after `seconds`. What is left, or fails, is run by the next call."""
    deadline = time.monotonic() + seconds
    cells = cells_of(plan)
    forecast, pending = Forecast(), {}
    for position, result in enumerate(results_of(cells, folder.finished_trials(), {})):
        if result.trial:
            forecast.learn(result.cell, result.trial.seconds)
        else:
            pending[position] = result.cell
    if len(pending) < len(cells):
        say(f"{len(cells) - len(pending)} of {len(cells)} cells are done already.")

    errors: dict[int, str] = {}
    interrupted = False
    try:
        inputs = {key: graph.prepare(folder.graphs) for key, graph in plan.graphs.items()}
        warm_up = _warm_up(plan, inputs, folder)
        with closing(Bench(name, folder, warm_up, plan.timeout, say)) as bench:
            for position, cell in list(pending.items()):
                try:
                    took = bench.run(cell, inputs[cell.graph], list(pending.values()))
                    forecast.learn(cell, took)
                    outcome = f"{took:.1f} s"
                except CcfError as error:
                    errors[position] = str(error)
                    outcome = f"failed. {error}"
                del pending[position]
                left = forecast.seconds_for(pending.values())
                outcome += f" (about {rough(left)} left)" if left else ""
                done = f"{len(cells) - len(pending)}/{len(cells)}"
                say(f"[{done}] {cell.name}, repeat {cell.repeat}: {outcome}")
                if time.monotonic() >= deadline:
                    break
    except KeyboardInterrupt:
        interrupted = True
        say("Interrupted. Storing the finished cells.")

    trials = folder.finished_trials()
    results = results_of(cells, trials, errors)
    write_table(results, folder.table)
    return Report(results, trials, interrupted)


def _warm_up(plan: Plan, inputs: dict[str, Input], folder: Folder) -> Input | None:
    if not isinstance(plan.warm_up, bool):
        return plan.warm_up.prepare(folder.graphs)
    return min(inputs.values(), key=lambda it: it.size_bytes or math.inf) if plan.warm_up else None
