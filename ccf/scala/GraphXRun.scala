package ccf

import scala.collection.mutable

import org.apache.spark.api.java.JavaRDD
import org.apache.spark.graphx.{Edge, Graph}
import org.apache.spark.rdd.RDD
import org.apache.spark.storage.StorageLevel

/** One call of GraphX's connectedComponents, and the caches that it leaves. */
class GraphXRun {
  private var input: RDD[(Long, Long)] = _
  private var graphs = List.empty[Graph[_, Int]]
  private var result: Graph[Long, Int] = _
  private var limited = false

  /** `maxIterations` is 0 for no limit. */
  def components(edges: JavaRDD[(Long, Long)], partitions: Int, maxIterations: Int): JavaRDD[(Long, Long)] = {
    input = edges.rdd
    limited = maxIterations > 0
    val spread = if (input.getNumPartitions == partitions) input else input.repartition(partitions)
    val level = StorageLevel.MEMORY_AND_DISK
    val graph = Graph.fromEdges(spread.map(edge => Edge(edge._1, edge._2, 0)), 0, level, level)
    graphs ::= graph
    result = if (limited) graph.connectedComponents(maxIterations) else graph.connectedComponents()
    graphs ::= result
    result.vertices.map(identity)
  }

  /** At its limit, GraphX returns unfinished labels and says nothing. */
  def unsettledEdges(): Long =
    if (limited) result.triplets.filter(edge => edge.srcAttr != edge.dstAttr).count() else 0

  /** Graph.unpersist misses some, so release every cache between the input and the result. */
  def release(): Unit = {
    val seen = mutable.Set[RDD[_]](input)
    val waiting = mutable.Stack[RDD[_]]()
    graphs.foreach(graph => waiting.push(graph.vertices, graph.edges))
    while (waiting.nonEmpty) {
      val rdd = waiting.pop()
      if (seen.add(rdd)) {
        if (rdd.getStorageLevel != StorageLevel.NONE) rdd.unpersist(blocking = false)
        waiting.pushAll(rdd.dependencies.map(_.rdd))
      }
    }
  }
}
