package ccf

/** Three ways to write it_reduce. Each gives (node, smallest), then the new pairs. */
object Reducers {
  type Reducer = (Long, Iterable[Long]) => Iterator[(Long, Long)]

  def named(name: String): Reducer = name match {
    case "sorted" => sorted
    case "min" => min
    case "zip" => zip
  }

  def sorted(node: Long, neighbours: Iterable[Long]): Iterator[(Long, Long)] = {
    val inOrder = neighbours.toArray.sorted
    val smallest = inOrder.head
    if (smallest > node) Iterator.empty
    else Iterator((node, smallest)) ++ inOrder.iterator.drop(1).map((_, smallest))
  }

  def min(node: Long, neighbours: Iterable[Long]): Iterator[(Long, Long)] = {
    val smallest = neighbours.min
    if (smallest > node) Iterator.empty
    else Iterator((node, smallest)) ++ (for (v <- neighbours.iterator if v != smallest) yield (v, smallest))
  }

  def zip(node: Long, neighbours: Iterable[Long]): Iterator[(Long, Long)] = {
    val smallest = neighbours.min
    if (smallest > node) Iterator.empty
    else (Iterator(node) ++ neighbours.iterator.filter(_ != smallest)).zip(Iterator.continually(smallest))
  }
}
