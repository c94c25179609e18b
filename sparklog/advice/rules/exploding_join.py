from collections.abc import Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.cures.joins import (
    aggregate_after,
    cure_of_copies,
    cure_of_pairs,
    rows_of_both_sides,
)
from sparklog.advice.facts.queries import Work
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import Fix, ask, edit
from sparklog.advice.rule import Case, rule, stages
from sparklog.plans import wording
from sparklog.plans.operators import Aggregate, Join
from sparklog.units import count, cut

_MIN_RATIO = 10
_MIN_ROWS = 100_000
_MOST_MEANT_COPIES = 100  # to pair each row with a few dozen others is done on purpose


@rule(
    "A join multiplied its rows",
    stages,
    "likely",
    explains=(
        *("spill", "skew", "straggler", "missed_broadcast", "join_order", "low_parallelism"),
        "costly_step",
    ),
)
def exploding_join(stage: Stage) -> Iterator[Case]:
    """A join gave far more rows than both of its sides held, so keys repeat on both.

    Slow:   orders.join(refunds, "customer").select("customer").distinct()
    Better: orders.join(refunds, "customer", "left_semi").select("customer").distinct()
    """
    joins = [it for it in stage.work_of(Join) if _explodes(it)]
    if not joins:
        return
    join = max(joins, key=lambda it: it.rows_out)
    rows_in, aggregate = rows_of_both_sides(join), aggregate_after(join)
    copied = join.up_to(aggregate) if aggregate else []
    yield Case(
        join,
        f"{count(rows_in)} rows went in and {count(join.rows_out)} came out "
        f"({count(join.rows_out / rows_in)} times as many): "
        f"{join.operator.name} {cut(wording.join_in_words(join.operator), 140)}",
        _fix(join),
        [Scale(*dict.fromkeys([*join.and_after(), *copied]), factor=rows_in / join.rows_out)],
    )


def _explodes(join: Work[Join]) -> bool:
    if join.kind in ("nested loop", "cartesian") and 0 < join.build_rows <= _MOST_MEANT_COPIES:
        return False
    rows_in = rows_of_both_sides(join)
    return rows_in > 0 and join.rows_out >= max(_MIN_ROWS, _MIN_RATIO * rows_in)


def _fix(join: Work[Join]) -> Fix:
    if join.kind in ("nested loop", "cartesian"):
        return ask(
            "Are all those pairs needed?",
            "The join has no equality to match on. Add one, if only on a coarse bucket of the "
            "values.",
        )
    after = (it.operator for it in join.and_after())
    if any(isinstance(it, Aggregate) and it.keys.parts and not it.functions.parts for it in after):
        return edit(
            "A distinct then removes the copies. Use a left semi join (EXISTS), or deduplicate "
            "each side before the join."
        )
    if cure := cure_of_pairs(join) or cure_of_copies(join):
        return cure.fix
    return ask(
        "Should keys repeat on both sides?",
        "If not, check that the condition has every key column, and deduplicate or aggregate one "
        "side before the join.",
    )
