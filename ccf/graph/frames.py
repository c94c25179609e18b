"""A graph from a DataFrame: Parquet, a user's own, or text ids read from a file."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from ccf.errors import CcfError
from ccf.graph.model import BYTES_PER_EDGE, Graph, partitions_for
from ccf.spark.cache import Cache
from ccf.spark.pairs import Pairs

_ORDERED_TYPES = (T.StringType, T.BinaryType, T.NumericType, T.DateType, T.TimestampType)


def graph_of_frame(edges: DataFrame, name: str, cache: Cache, partitions: int | None) -> Graph:
    """Check and cache a DataFrame of two columns. Ids that are not integers get numbers."""
    kinds = [field.dataType for field in edges.schema]
    integers = all(isinstance(kind, T.IntegralType) for kind in kinds)
    if not integers and (kinds[0] != kinds[1] or not isinstance(kinds[0], _ORDERED_TYPES)):
        found = " and ".join(f"{column} ({kind})" for column, kind in edges.dtypes)
        raise CcfError(f"{name}: nodes must be two columns of integers or of text, not {found}.")
    edges = edges.toDF("a", "b")
    if integers:
        edges = edges.select(F.col("a").cast("long"), F.col("b").cast("long"))
    edges = cache.checkpoint(edges)

    incomplete = F.col("a").isNull() | F.col("b").isNull()
    totals = edges.agg(F.count("*"), F.count_if(F.expr("a = b")), F.count_if(incomplete))
    [(count, self_loops, nulls)] = totals.collect()
    if nulls:
        example = tuple(edges.where(incomplete).head(1)[0])
        raise CcfError(f"{name}: a node is null in {nulls:,} of the edges, such as {example!r}.")

    partitions = partitions or partitions_for(
        edges.sparkSession.sparkContext, count * BYTES_PER_EDGE
    )
    if integers:
        return Graph(Pairs(edges), count, self_loops, partitions)
    names = cache.checkpoint(_number_in_order(edges, partitions))
    numbered = cache.checkpoint(_look_up(edges, names, "name", "id"))
    cache.release(keep=(names, numbered))
    return Graph(Pairs(numbered), count, self_loops, partitions, names)


def with_names(pairs: DataFrame, graph: Graph) -> DataFrame:
    """Put the input's own ids back in the columns a and b."""
    return pairs if graph.names is None else _look_up(pairs, graph.names, "id", "name")


def _number_in_order(edges: DataFrame, partitions: int) -> DataFrame:
    names = edges.select(F.explode(F.array("a", "b")).alias("name")).distinct()
    ordered = names.repartitionByRange(partitions, "name").sortWithinPartitions("name")
    return ordered.select(F.monotonically_increasing_id().alias("id"), "name")


def _look_up(pairs: DataFrame, names: DataFrame, key: str, value: str) -> DataFrame:
    for column in ("a", "b"):
        table = names.select(F.col(key).alias(column), F.col(value).alias("found"))
        pairs = pairs.join(table, column).drop(column).withColumnRenamed("found", column)
    return pairs.select("a", "b")
