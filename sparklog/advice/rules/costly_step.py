from collections.abc import Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.cures.shapes import shapes_of
from sparklog.advice.facts.queries import Query
from sparklog.advice.rule import Case, queries, rule


@rule(
    "A step of a query has a cheaper form",
    queries,
    "likely",
    explains=("spill", "gc", "straggler", "python_udf", "repeated_scan", "recomputation"),
)
def costly_step(query: Query) -> Iterator[Case]:
    """The plan shows a way of working that shuffles, sorts or calls Python more than it must.

    Examples are a window that only gives a group's total, a sort by rand(), a comparison of whole
    rows, a key that is built as text, an array that is exploded and collected again, a value that
    is computed for each copy of a row, and a UDF that runs twice.

    Slow:   orders.orderBy(rand()).limit(1_000_000)
    Better: orders.sample(0.1)
    """
    for at, times, seen, cure, line in shapes_of(query):
        change = [Scale(*times, factor=cure.kept)]
        yield Case(at, f"{seen} {cure.why}".strip(), cure.fix, change, topic=cure.then, line=line)
