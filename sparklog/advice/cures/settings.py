"""Values of settings that make Spark slow, each with the work that it bears on."""

import re
from collections.abc import Callable
from typing import NamedTuple

from sparklog.advice.facts.stages import Stage
from sparklog.advice.sizing import sizing_of
from sparklog.plans.operators import Python, Scan
from sparklog.settings import KIB, bytes_in

_GZIP_BYTES_PER_MS = 15e3
_WORKER_START_MS = 500  # with the import of NumPy or pandas
_USUAL_PACE = 2  # an operator can take this many times its usual time for no special reason

_Share = Callable[[Stage], float]


class SlowValue(NamedTuple):
    key: str
    is_slow: Callable[[str], object]  # takes the value in lower case
    effect: str
    affected: _Share  # the part of a stage's time that it bears on
    kept: float = 0.2  # what is usually left of that time with the better value
    # With none, the advice is to unset it. That is a question, as it may be set for a reason.
    better: str | None = None
    question: str = "Was it set to save memory, or to avoid an error?"


def _is(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern).fullmatch


def _has(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern).search


def _under(limit: int, unit: int = 1) -> Callable[[str], bool]:
    return lambda value: 0 < (bytes_in(value, unit) or 0) < limit


def _excess(*kinds: str, only_if: Callable[[Stage], object] = bool) -> _Share:
    """What those operators took beyond their usual time. With no kinds, all operators.

    Estimates spread a stage's excess over all its operators, so without samples all of it counts.
    """

    def share(stage: Stage) -> float:
        own = [it for it in stage.work if it.kind in kinds or not kinds]
        if not (own and only_if(stage)):
            return 0
        if not stage.run.profile.in_jvm(stage):
            own = [it for it in stage.work if it.kind != "python"]
        return max(sum(it.share - _USUAL_PACE * it.usual_ms / stage.task_ms for it in own), 0)

    return share


def _reading(file_format: str) -> Callable[[Stage], bool]:
    return lambda stage: stage.source.format == file_format


def _spills(stage: Stage) -> bool:
    return stage.disk_spill_bytes > 0


def _in_generated_code(stage: Stage) -> float:
    return 0 if stage.execution_id is None else stage.cause_share("cpu")


def _in_parquet_scan(stage: Stage) -> float:
    source = stage.source
    return source.scan.share if source.scan and source.format == "parquet" else 0


def _in_filtered_scan(stage: Stage) -> float:
    filters = (
        one for it in stage.work_of(Scan) for one in it.operator.filters("DataFilters") or ()
    )
    kept = min((it.rows_out for it in stage.work if it.kind == "filter"), default=stage.source.rows)
    is_selective = kept < stage.source.rows / 10 and any(it.symbols() for it in filters)
    return _in_parquet_scan(stage) * is_selective


def _in_nested_scan(stage: Stage) -> float:
    scans = stage.work_of(Scan)
    return sum(it.share for it in scans if ":struct<" in it.operator.metadata.get("ReadSchema", ""))


def _in_compression(stage: Stage) -> float:
    return stage.part(stage.output_bytes / _GZIP_BYTES_PER_MS).share


def _in_starting_python(stage: Stage) -> float:
    """Spark times that only for a UDF. For an RDD function it is an estimate."""
    at_most = min(stage.part(stage.tasks * _WORKER_START_MS).share, stage.cause_share("python"))
    return stage.cause_share("python_startup") or at_most


def _in_python(stage: Stage) -> float:
    return stage.cause_share("python")


def _in_python_batches(stage: Stage) -> float:
    in_batches = (it for it in stage.work_of(Python) if it.operator.name != "BatchEvalPython")
    is_batched = any(not it.operator.has_trait("pandas groups") for it in in_batches)
    return max(sum(it.share for it in stage.work_of(Python)), _in_python(stage)) * is_batched


def _on_one_core(stage: Stage) -> float:
    if stage.execution_id is None or "python" in stage.cause_ms or stage.disk_spill_bytes:
        return 0
    return stage.tasks > stage.slots or sizing_of(stage).by in ("file splits", "adaptive")


def _in_waves_of_python(stage: Stage) -> float:
    return stage.cause_share("python") > 0.5 and stage.tasks > stage.slots


_OFF = _is("false")
_NO_CODEGEN = "so operators pass rows one at a time"
_TINY_BATCHES = "so each few rows pay the fixed cost of a batch"
_EARLY_SPILL = "so rows go to disk although there is memory for them"
_NO_COMPILER = "so the JVM does not optimize its code"
_ONE_CORE = "but a SQL task uses one core"
_SLOW_JVM = _has(r"-xint\b|tieredstopatlevel=[0-3]|java\.compiler=none")
_SHUFFLE_WRITE = _excess("shuffle write")
_ANY = _excess()

SLOW_VALUES = [
    # Reading and writing
    SlowValue(
        "spark.sql.parquet.enableVectorizedReader",
        _OFF,
        "so Parquet is read row by row",
        _in_parquet_scan,
        0.3,
        "true",
    ),
    SlowValue(
        "spark.sql.orc.enableVectorizedReader",
        _OFF,
        "so ORC is read row by row",
        _excess("scan", only_if=_reading("orc")),
    ),
    *(
        SlowValue(key, _under(256), _TINY_BATCHES, _excess(only_if=_reading(key.split(".")[2])))
        for key in (
            "spark.sql.parquet.columnarReaderBatchSize",
            "spark.sql.orc.columnarReaderBatchSize",
        )
    ),
    SlowValue(
        "spark.sql.parquet.filterPushdown",
        _OFF,
        "so a filter cannot skip parts of a file",
        _in_filtered_scan,
        0.5,
    ),
    SlowValue(
        "spark.sql.optimizer.nestedSchemaPruning.enabled",
        _OFF,
        "so every field of a struct is read",
        _in_nested_scan,
        0.5,
    ),
    SlowValue(
        "spark.sql.csv.parser.columnPruning.enabled",
        _OFF,
        "so every column of a CSV file is parsed",
        lambda stage: stage.source.scan.share * _reading("csv")(stage) if stage.source.scan else 0,
        0.5,
    ),
    SlowValue(
        "spark.sql.parquet.compression.codec",
        _is("gzip"),
        "which is slow to compress",
        _in_compression,
        0.5,
        "snappy",
    ),
    SlowValue(
        "spark.sql.inMemoryColumnarStorage.batchSize",
        _under(256),
        _TINY_BATCHES,
        _excess(only_if=lambda it: it.lineage.reads_cache or it.lineage.has("InMemoryTableScan")),
    ),
    # Shuffles and spills
    SlowValue(
        "spark.io.compression.zstd.level",
        _is(r"[7-9]|\d\d"),
        "which is slow to compress",
        _excess(
            "shuffle write",
            only_if=lambda it: "zstd" in it.settings.get("spark.io.compression.codec", "").lower(),
        ),
    ),
    SlowValue(
        "spark.io.compression.lz4.blockSize",
        _under(2 * KIB),
        "so shuffled data is compressed in tiny pieces",
        _SHUFFLE_WRITE,
    ),
    SlowValue(
        "spark.shuffle.file.buffer",
        _under(4 * KIB, KIB),
        "so shuffle files are written in tiny pieces",
        _SHUFFLE_WRITE,
    ),
    SlowValue(
        "spark.shuffle.spill.numElementsForceSpillThreshold",
        _under(1_000_000),
        _EARLY_SPILL,
        _excess(only_if=_spills),
    ),
    SlowValue(
        "spark.sql.windowExec.buffer.spill.threshold",
        _under(1_000_000),
        _EARLY_SPILL,
        _excess("window", only_if=_spills),
    ),
    SlowValue(
        "spark.sql.sortMergeJoinExec.buffer.spill.threshold",
        _under(1_000_000),
        _EARLY_SPILL,
        _excess("merge join", only_if=_spills),
    ),
    SlowValue(
        "spark.sql.windowExec.buffer.in.memory.threshold",
        _under(100),
        "so Spark sets up a sorter for each small group",
        _excess("window"),
    ),
    # Plans and generated code
    SlowValue("spark.sql.codegen.wholeStage", _OFF, _NO_CODEGEN, _in_generated_code, 0.55, "true"),
    SlowValue("spark.sql.codegen.maxFields", _under(30), _NO_CODEGEN, _ANY, 0.5),
    SlowValue("spark.sql.codegen.hugeMethodLimit", _under(2000), _NO_CODEGEN, _ANY, 0.5),
    SlowValue(
        "spark.sql.codegen.factoryMode", _is("no_codegen"), "so expressions are interpreted", _ANY
    ),
    SlowValue(
        "spark.sql.subexpressionElimination.enabled",
        _OFF,
        "so an expression is worked out again wherever it is used",
        _excess("project", "filter", "aggregate"),
    ),
    SlowValue(
        "spark.sql.optimizer.inSetConversionThreshold",
        _is(r"\d{3,}"),
        "so isin() tries its values one after another",
        _excess(only_if=lambda stage: any(" IN (" in it.operator.line for it in stage.work)),
    ),
    SlowValue(
        "spark.sql.execution.useObjectHashAggregateExec",
        _OFF,
        "so aggregates such as collect_set must sort their rows",
        lambda stage: (
            sum(it.share for it in stage.work if it.kind == "sort")
            * any(it.operator.kind == "sort aggregate" for it in stage.work)
        ),
    ),
    SlowValue(
        "spark.sql.execution.topKSortFallbackThreshold",
        _is(r"\d{1,6}"),
        "so a sort with a limit sorts all its rows",
        lambda stage: any(
            it.kind in ("sort", "shuffle write")
            and any(above.has_trait("limit") for above in it.operator.ancestors())
            for it in stage.work
        ),
        0.4,
    ),
    SlowValue(
        "spark.sql.optimizer.excludedRules",
        _has("pruning|pushdown|pushpredicate|windowgrouplimit|eliminatesorts|collapse|optimizein"),
        "so Spark leaves that work in its plans",
        lambda stage: stage.execution_id is not None,
        0.6,
    ),
    # Python
    SlowValue(
        "spark.sql.execution.arrow.maxRecordsPerBatch",
        _under(1000),
        _TINY_BATCHES,
        _in_python_batches,
    ),
    SlowValue(
        "spark.sql.execution.python.udf.maxRecordsPerBatch",
        _under(10),
        _TINY_BATCHES,
        _in_python,
        0.4,
    ),
    SlowValue(
        "spark.python.worker.reuse",
        _OFF,
        "so every task starts Python again",
        _in_starting_python,
        0.1,
        "true",
    ),
    *(
        SlowValue(key, _is("true|perf|memory"), "so Python's calls are traced", _in_python, 0.4)
        for key in ("spark.python.profile", "spark.sql.pyspark.udf.profiler")
    ),
    # Tasks and the JVM
    SlowValue("spark.task.cpus", _is("2"), _ONE_CORE, _on_one_core, 0.55, "1"),
    SlowValue("spark.task.cpus", _is("4"), _ONE_CORE, _on_one_core, 0.3, "1"),
    SlowValue(
        "spark.task.cpus",
        _is("[2-9]"),
        "so fewer Python workers run at once",
        _in_waves_of_python,
        0.55,
        question="Does the Python function use several threads, or need a larger share of memory?",
    ),
    SlowValue(
        "spark.executor.extraJavaOptions",
        _SLOW_JVM,
        _NO_COMPILER,
        lambda stage: _ANY(stage) * (not stage.run.is_local),
    ),
    SlowValue(
        "spark.driver.extraJavaOptions",
        _SLOW_JVM,
        _NO_COMPILER,
        lambda stage: _ANY(stage) * stage.run.is_local,
    ),
]
