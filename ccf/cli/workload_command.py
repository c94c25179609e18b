"""What the commands that run a graph on Spark share: options, early checks and printing."""

import functools
import inspect
import json
import shlex
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

from ccf.cli import options as shared
from ccf.errors import UsageError
from ccf.graph.options import ReadOptions
from ccf.spark.options import SessionOptions, parse_conf
from ccf.terminal import printable, say
from ccf.workloads import GraphWorkload
from ccf.workloads.request import Request

if TYPE_CHECKING:
    from ccf.workloads.runner import Result


@dataclass(frozen=True)
class Common:
    as_json: shared.JsonOption = False
    max_id: shared.MaxIdOption = None
    header: shared.HeaderOption = None
    skip_lines: shared.SkipLinesOption = 0
    columns: shared.ColumnsOption = None
    delimiter: shared.DelimiterOption = None
    ids: shared.IdsOption = "auto"
    encoding: shared.EncodingOption = None
    master: shared.MasterOption = None
    cores: shared.CoresOption = None
    conf: shared.ConfOption = None
    partitions: shared.PartitionsOption = None
    event_log_dir: shared.EventLogDirOption = None
    profile: shared.ProfileOption = "inline"


def with_common_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of `Common` in place of the command's first parameter."""

    @functools.wraps(command)
    def expanded(**given: Any) -> None:
        command(Common(**{field.name: given.pop(field.name) for field in fields(Common)}), **given)

    _, *own = inspect.signature(command).parameters.values()
    parameters = [*own, *inspect.signature(Common).parameters.values()]
    vars(expanded)["__signature__"] = inspect.Signature(parameters)
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def check_before_spark(
    graph: str, common: Common, output: str | None, page: str | None = None, *, needs_full_jvm: bool
) -> tuple[ReadOptions, SessionOptions]:
    """Spark takes seconds to start, so first find the mistakes that can be found without it.

    The JVM is kept light unless the work `needs_full_jvm`, or reading the graph does.
    """
    from ccf.graph.destination import STANDARD_OUTPUT, check_destination
    from ccf.graph.files import is_uri
    from ccf.graph.survey import survey_local
    from ccf.spark.session import require_pyspark, require_spark

    read = ReadOptions(
        header=common.header,
        skip_lines=common.skip_lines,
        columns=shared.parse_columns(common.columns),
        ids=common.ids,
        encoding=common.encoding,
        max_id=common.max_id,
        delimiter=common.delimiter,
    )
    conf = parse_conf(common.conf or [])
    options = SessionOptions(common.master, common.cores, conf, common.event_log_dir)
    if common.as_json and output == STANDARD_OUTPUT:
        raise UsageError("--json and --output - both write to standard output. Give only one.")
    require_pyspark()  # its extra also brings what reads the graph
    if not is_uri(graph):
        survey = survey_local(graph, read)
        options = replace(
            options, light_jvm=not (needs_full_jvm or survey.parquet or survey.text_ids)
        )
    for destination in filter(None, (output, page)):
        check_destination(destination, graph)
    require_spark()
    return read, options


def print_result(
    common: Common,
    output: str | None,
    summary: dict[str, object],
    lines: list[str],
    event_log: str | None,
) -> None:
    """Print `summary` as JSON or else `lines`, with the event log's path in either case."""
    from ccf.graph.destination import STANDARD_OUTPUT

    if common.as_json:
        print(json.dumps(summary | {"event_log": event_log}))
        return
    if event_log:
        next_command = f"sparklog dashboard {shlex.quote(event_log)} --open"
        lines = [*lines, f"Event log: {event_log}", f"Next: {next_command}"]
    for line in lines:
        (say if output == STANDARD_OUTPUT else print)(printable(line))


def execute(
    workload: GraphWorkload,
    graph: str,
    common: Common,
    output: str | None = None,
    page: str | None = None,
) -> None:
    read, options = check_before_spark(graph, common, output, page, needs_full_jvm=False)

    from ccf.spark.session import open_session
    from ccf.workloads.runner import run_workload

    request = Request(graph, read, common.partitions, common.profile, output, page)
    with open_session(f"ccf {workload.name}", options) as session:
        result = run_workload(session.spark, workload, request, say)
    print_result(common, output, _as_object(result), _as_lines(result), session.event_log)


def _as_object(result: "Result") -> dict[str, object]:
    return {
        **result.solution.answer,
        **result.solution.details,
        **result.sizes,
        "seconds": round(result.seconds, 3),
        "files": result.written,
        "notes": result.notes,
    }


def _as_lines(result: "Result") -> list[str]:
    lines = [f"{result.solution.headline} Found in {result.seconds:.1f} s."]
    if result.solution.write and not result.written:
        lines.append("To keep them, add --output FILE.")
    lines += [f"Wrote {file}" for file in result.written if file != "-"]
    return lines
