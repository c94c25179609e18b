package ccf

import org.apache.spark.sql.DataFrame
import org.apache.spark.sql.functions._

/** CCF's steps on DataFrames of pairs (a, b). */
class FrameSteps {
  def itMap(pairs: DataFrame): DataFrame = {
    def link(from: String, to: String) = struct(col(from).as("node"), col(to).as("neighbour"))
    pairs.select(inline(array(link("a", "b"), link("b", "a"))))
  }

  def itGroupBy(links: DataFrame): DataFrame =
    links.groupBy("node").agg(collect_list("neighbour").as("neighbours"))

  def itReduce(groups: DataFrame): DataFrame = {
    val isNew = col("other") =!= col("b")
    groups
      .withColumn("b", array_min(col("neighbours")))
      .where(col("b") < col("node"))
      .select(col("node"), col("b"), explode(col("neighbours")).as("other"))
      .select(when(isNew, col("other")).otherwise(col("node")).as("a"), col("b"), isNew.as("is_new"))
  }

  def itReduceUdf(groups: DataFrame): DataFrame = {
    val reduce = udf { (node: Long, neighbours: Seq[Long]) =>
      Reducers.min(node, neighbours).map(pair => (pair._1, pair._2, pair._1 != node)).toSeq
    }
    groups.select(inline(reduce(col("node"), col("neighbours")))).toDF("a", "b", "is_new")
  }

  def dedMap(pairs: DataFrame): DataFrame = pairs.select(struct("a", "b").as("pair"))

  def dedGroupBy(keyed: DataFrame): DataFrame = keyed.groupBy("pair").count()

  def dedReduce(groups: DataFrame): DataFrame = groups.select("pair.a", "pair.b")

  def dedDistinct(pairs: DataFrame): DataFrame = pairs.distinct()
}
