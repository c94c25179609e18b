"""Parse text files on Spark, and account for every line."""

import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, TypeAlias

from pyspark import RDD, SparkContext

from ccf.blocks import arrays
from ccf.errors import CcfError
from ccf.graph import chunks, lines
from ccf.graph.files import GraphFile
from ccf.graph.layout import Layout, quote
from ccf.graph.splits import Split, split_local
from ccf.spark.cache import Cache
from ccf.spark.reports import Reports
from ccf.spark.workers import settle_worker

_SMALLEST_REMOTE_SPLIT = 2**20

# A split, and what Spark read for it: None for a local file, which the task opens itself.
Work: TypeAlias = tuple[Split, Iterator[bytes] | None]
# Plain dicts, because ccf's classes reach the workers as copies.
SplitReport: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class ParsedText:
    edges: RDD[Any]  # blocks, or pairs of names
    edge_count: int
    self_loop_count: int
    comment_count: int


def parse_files(
    context: SparkContext, layouts: dict[GraphFile, Layout], cache: Cache, partitions: int
) -> ParsedText:
    """Read all files in one job. The first line that is not an edge raises an error."""
    reports: Reports[list[SplitReport]] = Reports(context)

    def parse(works: Iterable[Work]) -> Iterator[Any]:
        settle_worker()
        done: list[SplitReport] = []
        for split, text in works:
            yield from _parse_split(split, split.read() if text is None else text, done.append)
        reports.send(done)

    parts = [work.mapPartitions(parse) for work in _work(context, layouts, partitions)]
    edges = cache.checkpoint(context.union(parts) if len(parts) > 1 else parts[0])
    splits = [report for partition in reports.values() for report in partition]
    _raise_first_problem(splits, layouts)
    totals = (sum(split[key] for split in splits) for key in ("edges", "self_loops", "comments"))
    return ParsedText(edges, *totals)


def _parse_split(
    split: Split, text: Iterator[bytes], report: Callable[[SplitReport], None]
) -> Iterator[Any]:
    # A problem goes back as data: an exception would be retried, then buried in a stack trace.
    counts, edges, self_loops = lines.LineCounts(), 0, 0
    problem: tuple[int | None, str] | None = None
    try:
        for chunk in text:
            if split.layout.text_ids:
                names = lines.parse_names(chunk, split.layout.form, counts)
                edges += len(names)
                self_loops += sum(first == second for first, second in names)
                yield from names
            else:
                block = lines.parse_integers(chunk, split.layout.form, counts)
                edges += arrays.pair_count(block)
                self_loops += arrays.pair_count(arrays.self_loops(block))
                yield block
    except lines.BadLineError as error:
        problem = error.index, f"{quote(error.line)} is not an edge: {error.reason}"
    except FileNotFoundError:
        problem = None, "an executor does not see it. On a cluster, give a URI such as hdfs://..."
    except chunks.READ_ERRORS as error:
        problem = None, str(error)
    place = {"file": split.file.name, "start": split.start, "problem": problem}
    report(place | vars(counts) | {"edges": edges, "self_loops": self_loops})


def _raise_first_problem(splits: list[SplitReport], layouts: dict[GraphFile, Layout]) -> None:
    lines_above = {file.name: layout.preamble_lines for file, layout in layouts.items()}
    for split in sorted(splits, key=lambda split: (split["file"], split["start"])):
        name = split["file"]
        if split["problem"]:
            index, message = split["problem"]
            if index is None:
                raise CcfError(f"Cannot read {name}: {message}.")
            raise CcfError(f"{name}, line {lines_above[name] + index + 1}: {message}.")
        lines_above[name] += split["lines"]


def _work(
    context: SparkContext, layouts: dict[GraphFile, Layout], partitions: int
) -> list[RDD[Work]]:
    split_bytes = ceil(sum(file.size_bytes for file in layouts) / partitions)
    if all(file.is_local for file in layouts):
        works: list[Work] = [
            (split, None)
            for file, layout in layouts.items()
            for split in split_local(file, layout, split_bytes)
        ]
        return [context.parallelize(works, max(1, min(partitions, len(works))))]
    return [_remote_work(context, Split(*entry), split_bytes) for entry in layouts.items()]


def _remote_work(context: SparkContext, split: Split, split_bytes: int) -> RDD[Work]:
    file, layout = split.file, split.layout
    hadoop_unpacks = file.location.endswith((".gz", ".bz2"))
    hadoop_can_read = layout.encoding == "utf-8" and layout.splittable != hadoop_unpacks
    if not hadoop_can_read or layout.preamble_bytes > _SMALLEST_REMOTE_SPLIT:
        whole = context.binaryFiles(file.pattern, 1).values()
        return whole.map(lambda data: (split, split.read_whole(io.BytesIO(data))))

    def work(number: int, file_lines: Iterable[Any]) -> Iterator[Work]:
        part = replace(split, start=number)
        yield part, part.below_preamble(chunks.join_lines(iter(file_lines)))

    parts = max(1, file.size_bytes // max(split_bytes, _SMALLEST_REMOTE_SPLIT))
    return context.textFile(file.pattern, parts, use_unicode=False).mapPartitionsWithIndex(work)
