from collections.abc import Iterator

from sparklog.advice.facts.queries import Work
from sparklog.advice.fixes import ask
from sparklog.advice.rule import Case, operators, rule
from sparklog.plans.operators import Scan
from sparklog.units import duration, size

_MIN_MS = 5000
_MIN_SHARE = 0.5


@rule("Most of the time went to parsing text", operators(Scan), "likely")
def text_format(scan: Work[Scan]) -> Iterator[Case]:
    """Most of a run went to parsing CSV or JSON for a query that only reports on it.

    That is a cost with no gain: to convert the data takes the same parsing once, so only later runs
    gain.

    Slow:   spark.read.csv("orders.csv", schema), in every run
    Better: spark.read.parquet("orders")
    """
    run, parsing_ms = scan.stage.run, scan.wall_ms
    if parsing_ms < max(_MIN_MS, _MIN_SHARE * run.duration_ms):
        return
    source = scan.stage.source_of(scan)
    if source.format in ("csv", "json", "xml") and not any(
        it.plan.writes for it in run.queries.values()
    ):
        yield Case(
            scan,
            f"Parsing {size(source.bytes)} of {source.format.upper()} in "
            f"{source.name or 'the input'} took about {duration(parsing_ms)}.",
            ask(
                "Does more than one run read this data?",
                "If so, store it as Parquet. Spark then reads only the columns that a query "
                "needs, with no parsing.",
            ),
            topic=source.name,
            otherwise="cost",
        )
