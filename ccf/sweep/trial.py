"""Run one cell on a session, as a labelled trial or as a warm-up."""

import hashlib
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import sparklog
from ccf.errors import CcfError
from ccf.spark.session import cause_of
from ccf.sweep.graphs import Input, read_with
from ccf.sweep.schedule import Cell
from ccf.sweep.variants import Variant
from ccf.sweep.workload import Outcome, Setting

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def run_trial(spark: "SparkSession", cell: Cell, graph: Input) -> None:
    context = spark.sparkContext
    context._jvm.System.gc()  # type: ignore[union-attr]  # no cell pays for another's garbage
    known = {"cores": context.defaultParallelism, **graph.labels, **cell.labels}
    if graph.size_bytes is not None:
        known["graph_bytes"] = graph.size_bytes
    with sparklog.trial(cell.name, **known, status="running") as labels:
        try:
            outcome = run_unlabelled(spark, cell.variant, graph)
        except Exception as error:
            labels |= {"status": "failed", "error": describe(error)}
            raise
        answer = repr(sorted((key, str(value)) for key, value in outcome.answer.items()))
        checksum = hashlib.sha256(answer.encode()).hexdigest()[:12]
        shown = {key: value for key, value in outcome.answer.items() if key != "checksum"}
        # The dashboard does not tell variants apart by a label that begins with an underscore.
        labels |= {**outcome.labels, **shown, **cell.labels, "_checksum": checksum, "status": "ok"}


def run_unlabelled(spark: "SparkSession", variant: Variant, graph: Input) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="ccf-") as scratch:
        read = read_with(graph.read, variant.read)
        setting = Setting(graph.location, read, variant.partitions, variant.profile, Path(scratch))
        return variant.workload.measure(spark, setting)


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, CcfError) else f"Spark failed: {cause_of(error)}"
