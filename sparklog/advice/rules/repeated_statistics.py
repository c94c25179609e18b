from collections import defaultdict
from collections.abc import Iterator

from sparklog.advice.changes import Remove
from sparklog.advice.facts.run import Run
from sparklog.advice.fixes import ask
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.plans.expressions import without_ids


@rule("A table was analysed again and again", whole_run, "likely")
def repeated_statistics(run: Run) -> Iterator[Case]:
    """ANALYZE TABLE reads the whole table each time, and only its last result stays.

    Slow:   for batch in batches: append(batch); spark.sql("ANALYZE TABLE t COMPUTE STATISTICS")
    Better: the same, with ANALYZE TABLE once after the loop
    """
    by_command = defaultdict(list)
    for query in run.queries.values():
        for it in query.plan.operators[:1] if query.stages else ():
            if it.name.startswith("Execute Analyze"):
                by_command[without_ids(it.description)].append(query)
    for command, queries in by_command.items():
        for query in queries[:-1]:
            yield Case(
                query.stages[0],
                f"ANALYZE TABLE ran {len(queries):,} times.",
                ask(
                    "Does any query between them need the statistics?", "If not, run only the last."
                ),
                [Remove(*query.stages, query.on_driver)],
                topic=command,
                line=query.stages[0].user_line,
            )
