"""What a plan shows of the driver's work before it."""

import re
from collections.abc import Iterator

from sparklog.advice.cures import Cure
from sparklog.advice.facts.queries import Query
from sparklog.units import count

_MANY_VALUES = 2000
_MANY_BRANCHES = 300
_MANY_LOCAL_ROWS = 200_000
_LIST = re.compile(r"(\w+)#\d+L?\)* INSET (.*)")
_LEFT_OUT = re.compile(r"\.\.\. (\d{1,9}) more fields")


def built_on_driver(query: Query) -> Iterator[Cure]:
    """The likeliest cause first."""
    then = "If so, put them in a DataFrame, and join with it."
    for operator in query.plan.operators:
        if operator.kind in ("filter", "project") and (found := _LIST.search(operator.line)):
            values = found[2].count(",") + sum(map(int, _LEFT_OUT.findall(found[2])))
            if values >= _MANY_VALUES:
                why = f"The next query has {found[1]}.isin() with {count(values)} or more values."
                yield Cure(why, "Were they passed one by one, as a list?", then)
        if (branches := operator.line.count(" WHEN ")) >= _MANY_BRANCHES:
            why = f"The next query has a CASE with {count(branches)} branches."
            yield Cure(why, "Were they added in a loop, to look a value up?", then)
    for work in query.work:
        is_local = re.match("LocalTableScan|Scan ExistingRDD", work.operator.name)
        if is_local and work.rows_out >= _MANY_LOCAL_ROWS and not work.stage.input_bytes:
            yield Cure(
                f"The next query reads {count(work.rows_out)} rows that no file or table gave.",
                "Did the driver make them, for createDataFrame()?",
                "If so, do that work in Spark, or pass a pandas DataFrame with Arrow on. "
                "sparklog run shows which line takes the time.",
            )
