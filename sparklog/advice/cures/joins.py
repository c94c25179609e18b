"""What can stand for a join whose pairs are only aggregated."""

from sparklog.advice.cures import Cure
from sparklog.advice.facts.queries import Work, largest_table, scanned_tables
from sparklog.plans import wording
from sparklog.plans.columns import named_below, taken_from_below
from sparklog.plans.operators import SIDES, Aggregate, Join, Side, column_ids
from sparklog.units import cut

_PASSES_PAIRS = ("wrapper", "project", "shuffle", "sort", "conversion")


def rows_of_both_sides(join: Work[Join]) -> float:
    """The rows of a broadcast side are counted apart."""
    return join.rows_in + (join.build_rows if join.operator.has_trait("broadcast") else 0)


def aggregate_after(join: Work[Join]) -> Work[Aggregate] | None:
    """The one that takes in all its rows, with no other step between."""
    above = next((it for it in join.operator.ancestors() if it.kind not in _PASSES_PAIRS), None)
    return next((it for it in join.query.work_of(Aggregate) if it.operator is above), None)


def cure_of_copies(join: Work[Join]) -> Cure | None:
    """For a side that could be aggregated by the join's keys, as nothing else groups its rows."""
    operator = join.operator
    if operator.condition or not operator.keys or not (free := _sides_without_groups(join)):
        return None
    side = max(free, key=lambda it: join.query.rows_from(operator.side(it)))
    table = largest_table(join.query.work_below(operator.side(side))) or f"the {side} side"
    keys = cut(wording.listed(pair[side == "right"] for pair in operator.keys), 80)
    question = "Can the aggregate after it be made from sums, counts or extremes of each side?"
    return Cure("", question, f"If so, aggregate {table} by {keys} first, and join the result.")


def cure_of_pairs(join: Work[Join]) -> Cure | None:
    """For a join with a range beside its keys. It tests the range on every pair with equal keys."""
    condition = join.operator.condition
    if not (condition and join.operator.keys and condition.symbols() & {"<", "<=", ">", ">="}):
        return None
    why = "The range is tested on every pair of rows with equal keys."
    sides = [join.operator.side(it) for it in SIDES]
    left, right = (scanned_tables(join.query.work_below(it)) for it in sides)
    fewer, more = sorted(map(join.query.rows_from, sides))
    if set(left) & set(right) and fewer > more / 4 and _sides_without_groups(join):
        question = "Does each row look at its neighbours in the same table?"
        then = "If so, use a window in place of the join: lag(), or a frame with rangeBetween()."
        return Cure(why, question, then, 0.2)
    then = (
        "If so, join on a bucket of the range too. For the latest row before another, take the "
        "union of both tables, and use last() over a window."
    )
    return Cure(why, "Do many rows share a key?", then, 0.3)


def _sides_without_groups(join: Work[Join]) -> list[Side]:
    """Those that give the aggregate after the join no key, other than the join's own."""
    if not (aggregate := aggregate_after(join)):
        return []
    keys = column_ids(aggregate.operator.keys)
    for it in join.up_to(aggregate)[1:-1]:
        keys = taken_from_below(it.operator, keys)
    keys -= column_ids(*(it for pair in join.operator.keys for it in pair))
    return [it for it in SIDES if not keys & named_below(join.operator.side(it))]
