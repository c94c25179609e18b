import re
from collections.abc import Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.facts.run import Run
from sparklog.advice.fixes import ask
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.units import count, duration, listed, short_duration

_BATCHED_ROW_MS = 0.02  # a database that takes rows in batches is at least this quick
_OPTIONS = re.compile(r"(?i)\b(batchsize|isolationLevel|numPartitions) ?(?:->|=) ?(\w+)")


@rule("Rows went into a database slowly", whole_run, "likely", explains=("low_parallelism",))
def database_write(run: Run) -> Iterator[Case]:
    """A JDBC write took far longer for each row than one in batches and transactions does.

    Slow:   orders.write.option("batchsize", 1).jdbc(url, "orders")
    Better: orders.write.option("batchsize", 10000).jdbc(url, "orders")
    """
    for query in run.queries.values():
        for operator_id, table in (it for it in query.tables("write") if it[1].format == "jdbc"):
            # The rows are written by a query of their own, inside the command's.
            inside = (
                it for it in run.stages.values() if query.from_ms <= it.from_ms <= query.to_ms
            )
            stage = max(inside, key=lambda it: it.from_ms, default=None)
            rows = stage and next((it.rows_out for it in stage.work if it.rows_out), 0)
            if not stage or not rows:
                continue
            ms = stage.task_ms - 2 * sum(it.usual_ms for it in stage.work)
            if ms < 2 * _BATCHED_ROW_MS * rows:
                continue
            options = [
                f"{k}={v}" for k, v in _OPTIONS.findall(query.plan.operators[operator_id].line)
            ]
            yield Case(
                stage,
                f"Writing {count(rows)} rows to {table.name or 'a table'} took about "
                f"{duration(ms)}: {short_duration(ms / rows)} for each."
                + f" Its options are {listed(options)}."
                * bool(options),
                ask(
                    "Does the database get them in batches, inside a transaction?",
                    "Keep batchsize at 1000 or more, and remove isolationLevel=NONE, which commits "
                    "each row. Add rewriteBatchedStatements=true to a MySQL URL, or "
                    "reWriteBatchedInserts=true to a PostgreSQL one. Indexes slow each row too.",
                ),
                [Scale(stage.part(ms), factor=max(_BATCHED_ROW_MS * rows / ms, 0.2))],
                topic=table.name,
                line=run.profile.line_that_sets(stage, "isolationLevel", "batchsize"),
            )
