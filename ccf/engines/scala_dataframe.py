"""CCF on DataFrames, with the steps of scala/FrameSteps.scala."""

from functools import partial
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from ccf.engines.dataframe import Frames, Transform
from ccf.spark import scala


class ScalaFrames(Frames):
    @classmethod
    def prepare(cls, spark: SparkSession) -> None:
        scala.attach(spark)

    def transforms(self) -> dict[str, Transform]:
        steps = scala.new(self.spark, "ccf.FrameSteps")
        methods = {
            "it_map": steps.itMap,
            "it_groupby": steps.itGroupBy,
            "it_reduce": steps.itReduceUdf if self.options.reducer == "udf" else steps.itReduce,
            "ded_map": steps.dedMap,
            "ded_groupby": steps.dedGroupBy,
            "ded_reduce": steps.dedReduce,
            "ded_distinct": steps.dedDistinct,
        }
        return {name: partial(_call, method) for name, method in methods.items()}


def _call(method: Any, frame: DataFrame) -> DataFrame:
    return DataFrame(method(frame._jdf), frame.sparkSession)
