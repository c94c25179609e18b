"""`ccf run` and `ccf engines`."""

import json
import shlex
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ccf.cli import options as shared
from ccf.engines import ENGINES, EngineOptions
from ccf.errors import UsageError
from ccf.graph.options import ReadOptions
from ccf.spark.options import SessionOptions, parse_conf
from ccf.terminal import printable, say

if TYPE_CHECKING:
    from ccf.components import Job, Result


def run(
    graph: shared.GraphArgument,
    engine: Annotated[str, Option(metavar="NAME", help="See `ccf engines`.")] = "fast",
    output: shared.OutputOption = None,
    as_json: shared.JsonOption = False,
    reducer: Annotated[
        str | None, Option(metavar="NAME", help="min, sorted or zip on RDDs; min or udf on frames.")
    ] = None,
    dedup: Annotated[str | None, Option(metavar="NAME", help="groupby or distinct.")] = None,
    contract: Annotated[
        bool | None,
        Option(
            "--contract/--no-contract",
            help="Whether fast solves each partition locally. Without, it gives CCF's own counts.",
        ),
    ] = None,
    max_iterations: Annotated[
        int | None, Option(min=1, metavar="N", help="Fail if more iterations are needed.")
    ] = None,
    max_id: shared.MaxIdOption = None,
    header: shared.HeaderOption = None,
    skip_lines: shared.SkipLinesOption = 0,
    columns: shared.ColumnsOption = None,
    ids: shared.IdsOption = "auto",
    encoding: shared.EncodingOption = None,
    master: shared.MasterOption = None,
    cores: shared.CoresOption = None,
    conf: shared.ConfOption = None,
    partitions: shared.PartitionsOption = None,
    event_log_dir: shared.EventLogDirOption = None,
    profile: shared.ProfileOption = "inline",
) -> None:
    """Find a graph's connected components.

    Prints their number and the event log's path. With --output, writes a line
    node<TAB>component for every node; a component's name is its smallest node.
    """
    from ccf.graph.destination import STANDARD_OUTPUT, check_destination
    from ccf.graph.files import is_uri
    from ccf.graph.survey import survey_local
    from ccf.spark.session import open_session, require_spark

    engine_options = EngineOptions(engine, reducer, dedup, contract, max_iterations).resolved()
    read = ReadOptions(header, skip_lines, shared.parse_columns(columns), ids, encoding, max_id)
    session_options = SessionOptions(master, cores, parse_conf(conf or []), event_log_dir)
    if as_json and output == STANDARD_OUTPUT:
        raise UsageError("--json and --output - both want standard output: give one of them.")
    require_spark()
    # Spark takes seconds to start, so first find the mistakes that can be found without it.
    if not is_uri(graph):
        survey = survey_local(graph, read)
        if engine == "fast" and not survey.parquet and not survey.text_ids:
            session_options = replace(session_options, light_jvm=True)
    if output:
        check_destination(output, graph)

    from ccf.components import Job, run_job

    job = Job(graph, read, engine_options, partitions, profile, output)
    with open_session(f"ccf {engine}", session_options) as session:
        result = run_job(session.spark, job, say)
    if as_json:
        print(json.dumps(_as_object(job, result, session.event_log)))
        return
    for line in _as_lines(job, result, session.event_log):
        (say if output == STANDARD_OUTPUT else print)(printable(line))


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


def _as_object(job: "Job", result: "Result", event_log: str | None) -> dict[str, object]:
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
        "event_log": event_log,
    }


def _as_lines(job: "Job", result: "Result", event_log: str | None) -> list[str]:
    summary = result.summary
    lines = [
        f"{summary.components:,} component{'s' * (summary.components != 1)} "
        f"among {summary.nodes:,} nodes; the largest has {summary.largest:,}. "
        f"Found in {result.seconds:.1f} s.",
    ]
    if job.output is None:
        lines.append("To keep the components, add --output FILE.")
    if event_log:
        lines.append(f"Event log: {event_log}")
        lines.append(f"Next: sparklog dashboard {shlex.quote(event_log)} --open")
    return lines
