import math
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from sparklog.advice.changes import Remove, Scale
from sparklog.advice.facts.places import TaskTime
from sparklog.advice.facts.queries import Work
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Source, Stage
from sparklog.advice.fixes import edit
from sparklog.advice.rule import Case, rule, stages, whole_run
from sparklog.advice.sizing import sizing_of, wanted_tasks
from sparklog.plans.operators import Aggregate, Operator, Scan
from sparklog.samples.stacks import Line
from sparklog.units import count, size

_CACHE_COST = 0.25  # as a part of a scan of text, each time that the rows are used
# The part of a stage with no plan that goes to reading: if another did just the same, and if not.
_SAME_WORK_SHARE, _OTHER_WORK_SHARE = 0.8, 0.4
_MIN_SCANS_IN_QUERY = 3  # of a columnar table; two are usual, as in a self-join
_PARSED = ("csv", "json", "text", "xml", "jdbc")


class _Read(NamedTuple):
    stage: Stage
    source: Source


@rule(
    "The same data was read again and again",
    whole_run,
    "likely",
    explains=("text_format", "low_parallelism"),
)
def repeated_scan(run: Run) -> Iterator[Case]:
    """The same data was read from storage several times, in one query or in several.

    Slow:   orders = spark.read.csv(path, schema), and then three reports on it
    Better: orders = spark.read.csv(path, schema).select(*needed).cache()
    """
    alike = defaultdict(list)
    for read in _reads(run):
        it = read.source
        # A text file is read whole, whichever rows the scan keeps.
        amount = it.bytes if it.format in _PARSED and it.path and it.bytes else it.rows
        alike[it.format, it.path or it.name, amount].append(read)
    for data, reads in alike.items():
        for part, group in _by_cure(reads).items():
            if len(group) > 1:
                yield from _cases(run, (data, part), group)


def _by_cure(reads: list[_Read]) -> dict[int | None, list[_Read]]:
    """A query that scans a columnar table many times has its own cure, whoever else reads that."""
    scans = Counter(it.stage.action for it in reads)
    groups = defaultdict(list)
    for it in reads:
        is_apart = it.source.format not in _PARSED and scans[it.stage.action] >= _MIN_SCANS_IN_QUERY
        groups[it.stage.action if is_apart else None].append(it)
    return groups


def _reads(run: Run) -> Iterator[_Read]:
    for stage in stages(run):
        if stage.is_sparks_own or stage.is_batch or stage.purpose == "sampling for a sort":
            continue
        if (
            (stage.input_records or stage.work)
            and stage.source.format
            and sizing_of(stage).by != "cache"
        ):
            sources = [stage.source_of(it) for it in stage.work_of(Scan)] or [stage.source]
            yield from (_Read(stage, it) for it in sources if it.rows > 0)


def _cases(run: Run, data: Hashable, reads: list[_Read]) -> Iterator[Case]:
    first, source = reads[0]
    is_parsed = source.format in _PARSED
    in_one_query = first.execution_id is not None and len({it.stage.action for it in reads}) == 1
    is_remote = re.match("s3|gs|abfs|wasb|dbfs", source.path or "")
    seen = (
        f"{source.name or _inferred_name(run, first) or f'One {source.format} source'} "
        f"({f'{size(source.bytes)} in files, ' if source.bytes else ''}"
        f"{count(max(it.source.rows for it in reads))} rows) was read {len(reads)} times"
        f"{f' in query {first.execution_id}' if in_one_query else ''}. The first read was in stage "
        f"{first.stage_id}."
    )
    fix = edit(_advice(first, source, in_one_query))
    shapes = Counter(it.stage.lineage.scopes for it in reads)
    least_ms = min(it.stage.task_ms for it in reads)
    for stage, (*_, scan) in reads[1:]:
        guess = _SAME_WORK_SHARE if shapes[stage.lineage.scopes] > 1 else _OTHER_WORK_SHARE
        reading = scan or stage.part(guess * least_ms)
        line = None
        if is_parsed:
            change = Scale(
                reading, factor=_CACHE_COST * len(reads) / (len(reads) - 1) if scan else 0
            )
        elif in_one_query and len(reads) >= _MIN_SCANS_IN_QUERY:
            change = Remove(reading, *(_branch(scan) if scan else ()))
            line = _line_of_branch(scan) if scan else None
        elif is_remote and stage.cause_share("waiting") >= 0.3:
            # A cache is no quicker to read than Parquet, so it saves only the wait for the store.
            waited = (
                reading.share if in_one_query else min(reading.share, stage.cause_share("waiting"))
            )
            change = Remove(TaskTime(stage, waited))
        else:
            continue
        yield Case(scan or stage, seen, fix, [change], topic=data, line=line)


def _branch(scan: Work[Any]) -> list[Work[Any]]:
    """What else would go with the scan: the aggregate of a branch with no other input."""
    branch: list[Operator] = []
    for operator in scan.operator.ancestors():
        if len(operator.children) > 1:
            own = [it for it in scan.query.work if it.operator in branch]
            return own if any(isinstance(it, Aggregate) for it in branch) else []
        branch.append(operator)
    return []


def _line_of_branch(scan: Work[Any]) -> Line | None:
    """A table is often opened in one place, far from the lines that each go over it again."""
    own = [it for it in _branch(scan) if isinstance(it.operator, Aggregate)]
    own = own or [it for it in scan.and_after() if it.kind == "filter"][-1:]
    return scan.stage.run.profile.line_of(own[0]) if own else None


def _inferred_name(run: Run, stage: Stage) -> str | None:
    """A DataFrame used as an RDD has no path in the log, but the pass for its schema has."""
    passes = (it for it in stages(run) if it.purpose == "schema inference")
    same = (it for it in passes if math.isclose(it.input_bytes, stage.input_bytes, rel_tol=0.002))
    return next((it.source.name for it in same), None)


def _advice(first: Stage, source: Source, in_one_query: bool) -> str:
    if in_one_query and source.format not in _PARSED:
        return (
            "Read it once: merge the branches of the query into one pass, with one filter, and a "
            "groupBy or a conditional aggregate (CASE WHEN) to tell them apart."
        )
    if source.format == "text" and first.execution_id is None:
        return "Call cache() on the RDD once it is parsed."
    if source.format == "jdbc" or source.format not in _PARSED:
        return "Select the columns that you need, and cache() them."
    if first.tasks < first.slots and sizing_of(first).by == "unsplittable":
        return (
            f"Parse it once: select the columns that you need, repartition({wanted_tasks(first)}) "
            "them, because Spark cannot split these files, and cache() them."
        )
    return (
        "Parse it once: select the columns that you need and cache() them, or convert it to "
        "Parquet first."
    )
