"""Write pairs of nodes as lines with a tab between them. A failure leaves what was there."""

import os
import sys
import uuid
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ccf.blocks.text import format_lines
from ccf.errors import CcfError
from ccf.graph.destination import STANDARD_OUTPUT, is_folder, refuse_foreign_files
from ccf.graph.files import hadoop_path
from ccf.graph.frames import with_names
from ccf.graph.model import Graph
from ccf.safe_write import replacing
from ccf.spark.pairs import Pairs
from ccf.spark.session import plain_failures
from ccf.terminal import printable

ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r"}


def check_folder(spark: SparkSession, destination: str) -> None:
    """Refuse a folder or URI that holds anything but an earlier output."""
    if is_folder(destination):
        with plain_failures(f"Cannot write {destination}"):
            filesystem, path = hadoop_path(spark.sparkContext, destination)
            if filesystem.exists(path):
                entries = [entry.getPath().getName() for entry in filesystem.listStatus(path)]
                refuse_foreign_files(destination, entries)


def write_pairs(spark: SparkSession, pairs: Pairs, graph: Graph, destination: str) -> None:
    if is_folder(destination):
        write_folder(_lines(spark, pairs, graph), destination)
    else:
        write_stream(_stream(spark, pairs, graph), destination)


def write_folder(lines: DataFrame, destination: str) -> None:
    """Have Spark write one column of text to a folder or URI."""
    check_folder(lines.sparkSession, destination)
    with plain_failures(f"Cannot write {destination}"):
        _write_folder(lines, destination)


def write_stream(chunks: Iterable[bytes], destination: str) -> None:
    """Write whole lines of UTF-8 to a local file, or to standard output."""
    if destination == STANDARD_OUTPUT:
        for text in chunks:
            shown = printable(text.decode(), keep="\t\n").encode() if sys.stdout.isatty() else text
            try:
                sys.stdout.buffer.write(shown)
                sys.stdout.buffer.flush()
            except BrokenPipeError:  # the reader, such as `head`, has had enough
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                return
    else:
        with replacing(Path(destination)) as file:
            file.writelines(chunks)


def _lines(spark: SparkSession, pairs: Pairs, graph: Graph) -> DataFrame:
    named = with_names(pairs.frame(spark), graph)
    fields = [named[column].cast("string") for column in ("a", "b")]
    if graph.names is not None:
        for raw, escaped in ESCAPES.items():
            fields = [F.replace(field, F.lit(raw), F.lit(escaped)) for field in fields]
    return named.select(F.concat_ws("\t", *fields))


def _stream(spark: SparkSession, pairs: Pairs, graph: Graph) -> Iterator[bytes]:
    """The output, of which the driver holds one partition at a time."""
    if graph.names is None:
        for block in pairs.blocks().toLocalIterator():
            yield format_lines(block, "\t")
    else:
        rows = _lines(spark, pairs, graph).toLocalIterator()
        while batch := list(islice(rows, 2**16)):
            yield "".join(f"{line}\n" for (line,) in batch).encode()


def _write_folder(lines: DataFrame, destination: str) -> None:
    context = lines.sparkSession.sparkContext
    filesystem, target = hadoop_path(context, destination)
    beside = f"{filesystem.makeQualified(target).toString()}.ccf-{uuid.uuid4().hex}"
    draft, earlier = (hadoop_path(context, f"{beside}.{end}")[1] for end in ("new", "old"))
    try:
        lines.write.text(draft.toString())
        _swap_in(filesystem, draft, target, earlier)
    finally:
        filesystem.delete(draft, True)


def _swap_in(filesystem: Any, draft: Any, target: Any, earlier: Any) -> None:
    failure = CcfError(f"Cannot write {target.toString()}: its file system refused a rename.")
    replaces = filesystem.exists(target)
    if replaces and not filesystem.rename(target, earlier):
        raise failure
    done = False
    try:
        done = filesystem.rename(draft, target)
    finally:
        if replaces and not done:
            filesystem.rename(earlier, target)
    if not done:
        raise failure
    filesystem.delete(earlier, True)
