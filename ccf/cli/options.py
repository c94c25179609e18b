"""The options that every command on Spark shares."""

from typing import Annotated

from typer import Argument, Option

from ccf.errors import UsageError
from ccf.graph.options import IdKind
from ccf.spark.options import Profile

GraphArgument = Annotated[
    str,
    Argument(metavar="GRAPH", help="Edges, as text or Parquet: a file, folder, pattern or URI."),
]
OutputOption = Annotated[
    str | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Where the result goes: a file, - for standard output, or a FOLDER/ or URI for "
        "Spark to write.",
    ),
]
JsonOption = Annotated[bool, Option("--json", help="Print the summary as one JSON object.")]

HeaderOption = Annotated[
    bool | None,
    Option("--header/--no-header", help="Whether the file has a header. Default: detect it."),
]
SkipLinesOption = Annotated[
    int, Option(min=0, metavar="N", help="Skip this many lines at the top of each file.")
]
ColumnsOption = Annotated[
    str | None, Option(metavar="A,B", help="The two columns of nodes, by name or number from 1.")
]
DelimiterOption = Annotated[
    str | None,
    Option(metavar="TEXT", help="What separates fields, such as ';', tab or space."),
]
IdsOption = Annotated[IdKind, Option(help="Whether ids are compared as numbers or as text.")]
EncodingOption = Annotated[
    str | None, Option(metavar="NAME", help="For text that is not UTF-8 or UTF-16, such as cp1252.")
]
MaxIdOption = Annotated[
    int | None, Option(metavar="N", help="Keep only the edges between nodes below N.")
]

MasterOption = Annotated[
    str | None, Option(metavar="URL", help="A Spark master. Default: local, with every core.")
]
CoresOption = Annotated[int | None, Option(min=1, metavar="N", help="Run locally, on N cores.")]
ConfOption = Annotated[
    list[str] | None, Option(metavar="KEY=VALUE", help="A Spark setting; can be repeated.")
]
PartitionsOption = Annotated[
    int | None, Option(min=1, metavar="N", help="Default: one for each core or 32 MiB of text.")
]
EventLogDirOption = Annotated[
    str | None, Option(metavar="DIR", help="Where the event log goes. Default: ./spark-events.")
]
ProfileOption = Annotated[
    Profile,
    Option(help="inline times steps inside the tasks; isolated runs each in its own job."),
]


def parse_columns(columns: str | None) -> tuple[str, str] | None:
    if columns is None:
        return None
    names = [name.strip() for name in columns.split(",")]
    if len(names) != 2 or not all(names) or names[0] == names[1]:
        raise UsageError(f"--columns takes two columns, such as 2,3 or src,dst, not {columns!r}.")
    return names[0], names[1]
