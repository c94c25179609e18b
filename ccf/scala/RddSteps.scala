package ccf

import scala.jdk.CollectionConverters._

import org.apache.spark.TaskContext
import org.apache.spark.api.java.JavaRDD
import org.apache.spark.util.CollectionAccumulator

/** CCF's steps on RDDs. `timer` is "phase/step" to time a step for sparklog, or null. */
class RddSteps {
  type Pair = (Long, Long)
  type Groups[K, V] = JavaRDD[(K, Iterable[V])]
  /** (partition, count), so that a partition computed twice counts once. */
  type Counter = CollectionAccumulator[(Int, Long)]

  def load(edges: JavaRDD[Pair], partitions: Int): JavaRDD[Pair] =
    edges.rdd.collect { case (a, b) if a != b => (a max b, a min b) }.distinct(partitions)

  def itMap(pairs: JavaRDD[Pair], timer: String): JavaRDD[Pair] =
    Timed.partitions(pairs.rdd, timer)(_.flatMap(pair => Iterator(pair, pair.swap)))

  def itGroupBy(pairs: JavaRDD[Pair], timer: String, partitions: Int): Groups[Long, Long] =
    Timed.shuffle(pairs.rdd, timer)(_.groupByKey(partitions))

  def itReduce(groups: Groups[Long, Long], timer: String, name: String, newPairs: Counter): JavaRDD[Pair] =
    Timed.partitions(groups.rdd, timer) { partition =>
      val reducer = Reducers.named(name)
      var count = 0L
      val pairs = partition.flatMap { case (node, neighbours) =>
        val linked = reducer(node, neighbours)
        if (linked.hasNext) count += neighbours.size - 1
        linked
      }
      // The right side of ++ is evaluated only once the left has run out.
      pairs ++ { newPairs.add((TaskContext.getPartitionId(), count)); Iterator.empty }
    }

  def dedMap(pairs: JavaRDD[Pair], timer: String): JavaRDD[(Pair, Boolean)] =
    Timed.partitions(pairs.rdd, timer)(_.map((_, true)))

  def dedGroupBy(keyed: JavaRDD[(Pair, Boolean)], timer: String, partitions: Int): Groups[Pair, Boolean] =
    Timed.shuffle(keyed.rdd, timer)(_.groupByKey(partitions))

  def dedReduce(groups: Groups[Pair, Boolean], timer: String): JavaRDD[Pair] =
    Timed.partitions(groups.rdd, timer)(_.map(_._1))

  def dedDistinct(pairs: JavaRDD[Pair], timer: String, partitions: Int): JavaRDD[Pair] =
    Timed.shuffle(pairs.rdd, timer)(_.distinct(partitions))

  /** `edges` is null if it has no self-loops. */
  def components(pairs: JavaRDD[Pair], edges: JavaRDD[Pair], partitions: Int): JavaRDD[Pair] = {
    val labels = pairs.rdd.flatMap(pair => Iterator(pair, (pair._2, pair._2)))
    val loops = Option(edges).map(_.rdd.filter(edge => edge._1 == edge._2))
    loops.fold(labels)(labels.union).reduceByKey(_ min _, partitions)
  }

  def newPairCounter(pairs: JavaRDD[Pair]): Counter = pairs.context.collectionAccumulator

  def total(counter: Counter): Long = counter.value.asScala.toMap.values.sum
}
