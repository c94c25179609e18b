"""`ccf run` and `ccf engines`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from ccf.cli import options as shared
from ccf.cli.workload_command import Common, check_before_spark, print_result, with_common_options
from ccf.engines import ENGINES, EngineOptions
from ccf.terminal import say

if TYPE_CHECKING:
    from ccf.components import Job, Result


@with_common_options
def run(
    common: Common,
    graph: shared.GraphArgument,
    engine: Annotated[str, Option(metavar="NAME", help="`ccf engines` lists them.")] = "fast",
    output: shared.OutputOption = None,
    reducer: Annotated[
        str | None,
        Option(metavar="NAME", help="For RDDs: min, sorted or zip. For DataFrames: min or udf."),
    ] = None,
    dedup: Annotated[
        str | None, Option(metavar="NAME", help="How to remove repeats: groupby or distinct.")
    ] = None,
    contract: Annotated[
        bool | None,
        Option(
            "--contract/--no-contract",
            help="Each task of fast solves its own part first. Turn it off for CCF as published.",
        ),
    ] = None,
    max_iterations: Annotated[
        int | None, Option(min=1, metavar="N", help="Fail if more iterations are needed.")
    ] = None,
) -> None:
    """Find a graph's connected components.

    Prints their number and the event log's path. With --output, writes a line
    node<TAB>component for every node; a component's name is its smallest node.
    """
    engine_options = EngineOptions(engine, reducer, dedup, contract, max_iterations).resolved()
    read, options = check_before_spark(graph, common, output, needs_full_jvm=engine != "fast")

    from ccf.components import Job, run_job
    from ccf.spark.session import open_session

    job = Job(graph, read, engine_options, common.partitions, common.profile, output)
    with open_session(f"ccf {engine}", options) as session:
        result = run_job(session.spark, job, say)
    if engine_options.contract:
        say(
            "Contraction was on: each task solved its own part of the graph first. "
            "--no-contract runs CCF as published."
        )
    summary, lines = _as_object(job, result), _as_lines(job, result)
    print_result(common, output, summary, lines, session.event_log)


def engines() -> None:
    """List the engines and their options."""
    width = max(map(len, ENGINES))
    for name, info in ENGINES.items():
        options = [
            f"--reducer {'|'.join(info.reducers)}" * bool(info.reducers),
            f"--dedup {'|'.join(info.dedups)}" * bool(info.dedups),
            "--no-contract" * info.contracts,
        ]
        listed = ", ".join(filter(None, options))
        print(f"{name:{width}}  {info.summary}{f' ({listed})' if listed else ''}")


def _as_object(job: "Job", result: "Result") -> dict[str, object]:
    return {
        "engine": job.engine.engine,
        "nodes": result.summary.nodes,
        "edges": result.edges,
        "components": result.summary.components,
        "largest": result.summary.largest,
        "new_pairs": result.new_pairs,
        "partitions": result.partitions,
        "seconds": round(result.seconds, 3),
        "notes": result.notes,
    }


def _as_lines(job: "Job", result: "Result") -> list[str]:
    summary = result.summary
    lines = [
        f"{summary.components:,} component{'s' * (summary.components != 1)} "
        f"among {summary.nodes:,} nodes; the largest has {summary.largest:,}. "
        f"Found in {result.seconds:.1f} s.",
    ]
    if job.output is None:
        lines.append("To keep the components, add --output FILE.")
    return lines
