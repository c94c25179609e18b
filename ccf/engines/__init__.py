"""The engines, and the options that each takes. Listing them needs no pyspark.

To add one, write a module with a subclass of `base.Engine` and give it a row here.
"""

from dataclasses import dataclass, replace

from ccf.errors import UsageError

_RDD_REDUCERS = ("min", "sorted", "zip")
_FRAME_REDUCERS = ("min", "udf")
_DEDUPS = ("groupby", "distinct")


@dataclass(frozen=True)
class EngineInfo:
    home: str  # module.Class, in this package
    summary: str
    reducers: tuple[str, ...] = ()  # the default first
    dedups: tuple[str, ...] = ()
    contracts: bool = False


ENGINES = {
    "fast": EngineInfo("fast.Fast", "CCF on NumPy blocks; the default", contracts=True),
    "rdd": EngineInfo("rdd.Rdd", "CCF on PySpark RDDs, a record at a time", _RDD_REDUCERS, _DEDUPS),
    "dataframe": EngineInfo(
        "dataframe.Frames", "CCF on PySpark DataFrames", _FRAME_REDUCERS, _DEDUPS
    ),
    "scala-rdd": EngineInfo("scala_rdd.ScalaRdd", "CCF on RDDs, in Scala", _RDD_REDUCERS, _DEDUPS),
    "scala-dataframe": EngineInfo(
        "scala_dataframe.ScalaFrames", "CCF on DataFrames, in Scala", _FRAME_REDUCERS, _DEDUPS
    ),
    "pregel": EngineInfo("pregel.Pregel", "Not CCF: nodes pass on the smallest label they know"),
    "graphx": EngineInfo("graphx.GraphX", "Spark's own connectedComponents; the baseline"),
}


@dataclass(frozen=True)
class EngineOptions:
    """None stands for the engine's default."""

    engine: str = "fast"
    reducer: str | None = None
    dedup: str | None = None
    contract: bool | None = None
    max_iterations: int | None = None

    def resolved(self) -> "EngineOptions":
        """Check the options against the engine, and fill in its defaults."""
        if self.engine not in ENGINES:
            raise UsageError(f"There is no engine {self.engine!r}. Choose {', '.join(ENGINES)}.")
        info = ENGINES[self.engine]
        if self.contract and not info.contracts:
            raise UsageError(f"The engine {self.engine} has no --contract.")
        if self.max_iterations is not None and self.max_iterations < 1:
            raise UsageError("--max-iterations must be 1 or more.")
        return replace(
            self,
            reducer=self._choose("reducer", self.reducer, info.reducers),
            dedup=self._choose("dedup", self.dedup, info.dedups),
            contract=self.contract is not False if info.contracts else None,
        )

    def _choose(self, option: str, given: str | None, choices: tuple[str, ...]) -> str | None:
        if given is None:
            return next(iter(choices), None)
        if given not in choices:
            takes = f"takes --{option} {'|'.join(choices)}" if choices else f"has no --{option}"
            raise UsageError(f"The engine {self.engine} {takes}, so {given!r} does not apply.")
        return given
