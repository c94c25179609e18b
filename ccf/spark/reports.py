"""Small values that tasks send to the driver, once for each partition."""

from typing import Any, Generic, TypeVar

from pyspark import AccumulatorParam, SparkContext, TaskContext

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
