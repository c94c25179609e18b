"""`ccf run` as the workload of a sweep."""

import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ccf.engines import ENGINES, EngineOptions
from ccf.sweep.workload import Outcome, Setting

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass(frozen=True)
class Components(EngineOptions):
    variants: ClassVar[tuple[str, ...]] = (
        "engine",
        "reducer",
        "dedup",
        "contract",
        "max_iterations",
    )

    def __post_init__(self) -> None:
        # With its defaults filled in, a variant is labelled the same however it was asked for.
        for option, value in asdict(EngineOptions(**asdict(self)).resolved()).items():
            object.__setattr__(self, option, value)

    @staticmethod
    def lacking(options: Mapping[str, Any]) -> set[str]:
        """The options that the chosen engine does not have at all."""
        info = ENGINES.get(options.get("engine", EngineOptions.engine))
        if info is None:
            return set()
        offered = {"reducer": info.reducers, "dedup": info.dedups, "contract": info.contracts}
        return {option for option, choices in offered.items() if not choices}

    def measure(self, spark: "SparkSession", setting: Setting) -> Outcome:
        from ccf.components import Job, measure_job

        output = setting.scratch / "components.tsv"
        engine = EngineOptions(**asdict(self))
        job = Job(
            setting.graph, setting.read, engine, setting.partitions, setting.profile, str(output)
        )
        result = measure_job(spark, job)
        with output.open("rb") as lines:
            checksum = sum(map(zlib.crc32, lines))  # a sum, since engines differ in their order
        summary = result.summary
        answer = {"components": summary.components, "largest": summary.largest}
        sizes = {"nodes": summary.nodes, "edges": result.edges, "partitions": result.partitions}
        return Outcome(answer | {"checksum": checksum}, sizes)
