package ccf

import java.nio.{ByteBuffer, ByteOrder}

import org.apache.spark.api.java.JavaRDD

/** Pairs to and from Python, in blocks of little-endian 64-bit integers. */
class Blocks {
  def unpack(blocks: JavaRDD[Array[Byte]]): JavaRDD[(Long, Long)] =
    blocks.rdd.flatMap { bytes =>
      val longs = ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).asLongBuffer
      Iterator.fill(longs.remaining / 2)((longs.get, longs.get))
    }

  def pack(pairs: JavaRDD[(Long, Long)]): JavaRDD[Array[Byte]] =
    pairs.rdd.mapPartitions(_.grouped(1 << 16).map { batch =>
      val bytes = ByteBuffer.allocate(16 * batch.size).order(ByteOrder.LITTLE_ENDIAN)
      batch.foreach(pair => bytes.putLong(pair._1).putLong(pair._2))
      bytes.array
    })
}
