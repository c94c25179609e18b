package ccf

import scala.collection.mutable.ArrayBuffer
import scala.reflect.ClassTag

import org.apache.spark.{Partition, SparkContext, TaskContext}
import org.apache.spark.rdd.RDD
import org.apache.spark.util.LongAccumulator

/** Times steps inside tasks, and reports through accumulators that sparklog knows by name. */
object Timed {
  private val Batch = 1024 // records timed at once: a clock reading costs as much as a record

  /** A function of one partition. */
  def partitions[A: ClassTag, B: ClassTag](rdd: RDD[A], name: String)(
      step: Iterator[A] => Iterator[B]): RDD[B] =
    around(rdd, name, holdsClock = false)(_.mapPartitions(step))

  /** A shuffle: its writing in one stage, and its reading in the next. */
  def shuffle[A: ClassTag, B: ClassTag](rdd: RDD[A], name: String)(step: RDD[A] => RDD[B]): RDD[B] =
    around(rdd, name, holdsClock = true)(step)

  private def around[A: ClassTag, B: ClassTag](rdd: RDD[A], name: String, holdsClock: Boolean)(
      step: RDD[A] => RDD[B]): RDD[B] =
    if (name == null) step(rdd)
    else {
      val meter = new Meter(rdd.context, name)
      val input = new Probe(rdd, null, meter.recordsIn, if (holdsClock) meter.time else null)
      new Probe(step(input), meter.time, meter.recordsOut, null)
    }

  private class Meter(context: SparkContext, name: String) {
    val time: LongAccumulator = context.longAccumulator(s"sparklog.time_ns:$name")
    val recordsIn: LongAccumulator = context.longAccumulator(s"sparklog.records_in:$name")
    val recordsOut: LongAccumulator = context.longAccumulator(s"sparklog.records_out:$name")
  }

  /** Charges each instant of a task to one accumulator at most, so every reading is a self time. */
  private class Clock {
    private var owner: LongAccumulator = null
    private var since = 0L

    def switchTo(next: LongAccumulator): LongAccumulator = {
      val now = System.nanoTime()
      val previous = owner
      if (previous != null) previous.add(now - since)
      owner = next
      since = now
      previous
    }

    def charging[T](account: LongAccumulator)(work: => T): T = {
      val outer = switchTo(account)
      try work finally switchTo(outer)
    }
  }

  private val clocks = ThreadLocal.withInitial[Clock](() => new Clock)

  /** Counts the records of `source`, and charges their making to `maker` and their use to `user`. */
  private class Probe[A: ClassTag](
      source: RDD[A], maker: LongAccumulator, records: LongAccumulator, user: LongAccumulator)
    extends RDD[A](source) {

    override protected def getPartitions: Array[Partition] = firstParent[A].partitions

    override def compute(split: Partition, task: TaskContext): Iterator[A] = {
      val clock = clocks.get
      val items = clock.charging(maker)(firstParent[A].iterator(split, task))
      if (user != null) {
        clock.switchTo(user)
        task.addTaskCompletionListener[Unit](_ => clock.switchTo(null))
      }
      val batches = Iterator.continually(clock.charging(maker) {
        val batch = new ArrayBuffer[A](Batch)
        while (batch.length < Batch && items.hasNext) batch += items.next()
        records.add(batch.length)
        batch
      })
      batches.takeWhile(_.nonEmpty).flatten
    }
  }
}
