import re
from collections.abc import Iterator

from sparklog.advice.changes import Remove
from sparklog.advice.facts.queries import Query, Work
from sparklog.advice.fixes import ask
from sparklog.advice.rule import Case, queries, rule
from sparklog.plans import wording
from sparklog.plans.operators import Aggregate, column_ids
from sparklog.units import count, cut

_MIN_ROWS = 100_000


@rule("A distinct removed nothing", queries, "likely", explains=("spill", "costly_step"))
def needless_aggregate(query: Query) -> Iterator[Case]:
    """A distinct or an aggregate gave out as many rows as it took, so its shuffle changed nothing.

    Slow:   orders.select("order_id", "price").distinct()
    Better: orders.select("order_id", "price")
    """
    aggregates = query.work_of(Aggregate)
    if all(it.rows_in < _MIN_ROWS for it in aggregates):
        return
    if any(re.search(r"\(distinct |gid#", it.operator.line) for it in aggregates):
        return  # Spark adds such an aggregate by itself for count(DISTINCT ...)
    for final in aggregates:
        below = (
            it
            for it in aggregates
            if it.stage is not final.stage and final.operator.covers(it.operator)
        )
        keys = final.operator.keys
        for partial in below if keys.parts else ():
            if (
                column_ids(partial.operator.keys) == column_ids(keys)
                and _MIN_ROWS <= partial.rows_in == final.rows_out
            ):
                yield _case(final, partial)


def _case(final: Work[Aggregate], partial: Work[Aggregate]) -> Case:
    keys, is_distinct = wording.listed(final.operator.keys.parts), final.operator.is_distinct
    halves = partial.up_to(final)
    return Case(
        final,
        f"{count(partial.rows_in)} rows went in and {count(final.rows_out)} came out, by "
        f"{cut(keys, 100)}.",
        ask(
            "Are these rows always unique?",
            "If so, remove the distinct() or dropDuplicates(); in SQL, remove DISTINCT or write "
            "UNION ALL.",
        )
        if is_distinct
        else ask(
            "Are these keys always unique?", "If so, remove the groupBy and select the columns."
        ),
        [Remove(*halves)],
        topic=keys,
        title=None if is_distinct else "An aggregate had one row in each group",
    )
