"""`ccf paths`, `diameter`, `cycles`, `degrees` and `gexf`."""

import re
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Annotated

from typer import Option

from ccf import workloads
from ccf.cli.options import GraphArgument, OutputOption
from ccf.cli.workload_command import Common, execute, with_common_options
from ccf.errors import CcfError, UsageError

_output_option = partial(Option, "--output", "-o", metavar="FILE")

MaxEdgesOption = Annotated[
    int, Option(min=1, metavar="N", help="Refuse a graph with more distinct edges.")
]


@with_common_options
def paths(
    common: Common,
    graph: GraphArgument,
    output: OutputOption = None,
    variant: Annotated[
        workloads.Variant,
        Option(help="Shuffle both sides of every join, or keep edges and known pairs in place."),
    ] = "copartitioned",
    sources: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="Search from these nodes only. Default: from all."),
    ] = None,
    sources_file: Annotated[
        Path | None, Option(metavar="FILE", help="The same, from a file with one id on each line.")
    ] = None,
    max_distance: Annotated[
        int | None, Option(min=1, metavar="N", help="Leave out pairs that are farther apart.")
    ] = None,
    max_pairs: Annotated[
        int, Option(min=1, metavar="N", help="Stop if there would be more pairs than this.")
    ] = workloads.MAX_PAIRS,
) -> None:
    """Find the shortest distance between each pair of nodes.

    Prints the number of pairs. With --output, writes a line source<TAB>target<TAB>distance for
    every node and each other node that it reaches along directed edges.
    """
    named = [*(sources or []), *(_read_sources(sources_file) if sources_file else [])]
    workload = workloads.Paths(variant, ",".join(named) if named else None, max_distance, max_pairs)
    execute(workload, graph, common, output)


@with_common_options
def diameter(
    common: Common, graph: GraphArgument, max_edges: MaxEdgesOption = workloads.MAX_EDGES_IN_MEMORY
) -> None:
    """Find the longest of all shortest directed paths, exactly."""
    execute(workloads.Diameter(max_edges), graph, common)


@with_common_options
def cycles(
    common: Common,
    graph: GraphArgument,
    length: Annotated[int, Option(min=1, metavar="N", help="The number of edges in a cycle.")],
    max_paths: Annotated[
        int, Option(min=1, metavar="N", help="Refuse a search that would try more paths.")
    ] = workloads.MAX_PATHS,
    max_edges: MaxEdgesOption = workloads.MAX_EDGES_IN_MEMORY,
) -> None:
    """Count the simple directed cycles of one length, each once."""
    execute(workloads.Cycles(length, max_paths, max_edges), graph, common)


@with_common_options
def degrees(
    common: Common,
    graph: GraphArgument,
    output: Annotated[
        str | None,
        _output_option(
            help="The table: a file, - for standard output, a FOLDER/ for both table and page, "
            "or a URI for Spark to write. Default: <graph>-degrees.tsv."
        ),
    ] = None,
    page: Annotated[
        str | None, Option(metavar="FILE", help="The page. Default: beside the table, as .html.")
    ] = None,
) -> None:
    """Write and plot the distributions of in- and out-degree.

    The table has lines direction<TAB>degree<TAB>nodes, with commas if its name ends in .csv.
    The page plots them on log axes, and opens with no network.
    """
    workload = workloads.Degrees()
    execute(
        workload, graph, common, *_table_and_page(output or _named_after(graph, workload), page)
    )


@with_common_options
def gexf(
    common: Common,
    graph: GraphArgument,
    output: Annotated[
        str | None,
        _output_option(help="A local file, or - for standard output. Default: <graph>.gexf."),
    ] = None,
    max_edges: MaxEdgesOption = workloads.MAX_EDGES_EXPORTED,
) -> None:
    """Export to GEXF for Gephi, with degrees and components."""
    from ccf.graph.destination import is_folder

    workload = workloads.Gexf(max_edges)
    if output and is_folder(output):
        raise UsageError(f"GEXF is one local file, so --output cannot be {output}.")
    execute(workload, graph, common, output or _named_after(graph, workload))


COMMANDS = (paths, diameter, cycles, degrees, gexf)


def _read_sources(file: Path) -> list[str]:
    """Each line as one quoted id, since it may hold commas."""
    try:
        lines = file.read_text(encoding="utf-8-sig").split("\n")
    except (OSError, UnicodeError) as error:
        raise CcfError(f"Cannot read {file}: {getattr(error, 'strerror', error)}.") from error
    if not (ids := [line.strip().replace('"', '""') for line in lines if line.strip()]):
        raise CcfError(f"{file} names no sources.")
    return [f'"{text}"' for text in ids]


def _named_after(graph: str, workload: workloads.GraphWorkload) -> str:
    """A file in the current folder: data/web.txt.gz gives web.gexf."""
    name = re.sub(r"\.(gz|bz2|xz|zstd?)$", "", PurePosixPath(graph).name)
    stem = re.sub(r"[*?\[\]{}]", "", PurePosixPath(name).stem).strip("-_.")
    return f"{stem or 'graph'}{workload.default_suffix}"


def _table_and_page(output: str, page: str | None) -> tuple[str, str | None]:
    from ccf.graph.destination import STANDARD_OUTPUT, is_folder
    from ccf.graph.files import is_uri

    if page is not None and (page in ("", STANDARD_OUTPUT) or is_folder(page)):
        raise UsageError(f"--page takes a local file, not {page!r}.")
    if output == STANDARD_OUTPUT:
        return output, page
    if is_uri(output):
        return output, page or "degrees.html"
    table = Path(output, "degrees.tsv") if is_folder(output) else Path(output)
    if table.exists() and not table.is_file():  # a device or a pipe has nothing beside it
        return str(table), page
    if page is None and table.suffix.lower() in (".html", ".htm"):
        return str(table.with_suffix(".tsv")), output
    if page and Path(page).resolve() == table.resolve():
        raise UsageError(f"--output and --page both name {page}.")
    return str(table), page or str(table.with_suffix(".html"))
