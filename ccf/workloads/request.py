"""What every workload is asked: which graph, how to run, and where to write. Needs no pyspark."""

from dataclasses import dataclass
from pathlib import PurePosixPath

from ccf.graph.options import ReadOptions
from ccf.spark.options import Profile


@dataclass(frozen=True)
class Request:
    graph: str
    read: ReadOptions = ReadOptions()  # noqa: RUF009  (it is frozen)
    partitions: int | None = None
    profile: Profile = "inline"
    output: str | None = None
    page: str | None = None  # for a workload that draws its result

    @property
    def title(self) -> str:
        return PurePosixPath(self.graph).name or self.graph
