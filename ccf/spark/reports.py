"""Small values that tasks send to the driver, at no cost of an extra job."""

from typing import Any, Generic, TypeVar

from pyspark import AccumulatorParam, SparkContext, TaskContext
from pyspark.sql import DataFrame, Observation
from pyspark.sql import functions as F

Value = TypeVar("Value")


class _ByPartition(AccumulatorParam[dict[int, Any]]):
    def zero(self, value: dict[int, Any]) -> dict[int, Any]:
        return {}

    def addInPlace(self, value1: dict[int, Any], value2: dict[int, Any]) -> dict[int, Any]:
        value1.update(value2)
        return value1


class Reports(Generic[Value]):
    """Unlike a plain accumulator, it stays right when Spark computes a partition again."""

    def __init__(self, context: SparkContext) -> None:
        self._accumulator = context.accumulator({}, _ByPartition())

    def send(self, value: Value) -> None:
        task = TaskContext.get()
        assert task is not None, "reports are sent from inside tasks"
        self._accumulator.add({task.partitionId(): value})

    def by_partition(self) -> dict[int, Value]:
        return dict(sorted(self._accumulator.value.items()))

    def values(self) -> list[Value]:
        return list(self.by_partition().values())


class RowCount:
    """Counts a DataFrame's rows for which a column is true, during the first action on it."""

    def __init__(self, column: str) -> None:
        self._column = column
        self._observation = Observation()

    def watch(self, frame: DataFrame) -> DataFrame:
        return frame.observe(self._observation, F.count_if(self._column).alias("rows"))

    def value(self) -> int:
        # Spark drops the observation from a plan that it finds to be empty, and `get` then fails.
        observation: Any = self._observation._jo
        row = observation.getRow()
        return int(row.getLong(0)) if row.length() else 0
