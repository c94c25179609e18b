from collections import defaultdict
from collections.abc import Iterator

from sparklog.advice.changes import Remove
from sparklog.advice.facts.run import Run
from sparklog.advice.fixes import ask
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.units import count

_MIN_WRITES = 3
_MIN_ROWS = 100_000
_LEAST_OF_LARGEST = 0.8
_FIX = ask(
    "Does each pass change only some of the rows?",
    "If so, make all the changes in one pass. Or write only the partitions that change, with the "
    "option partitionOverwriteMode=dynamic.",
)


@rule("A whole table was written again and again", whole_run, "likely", explains=("query_loop",))
def repeated_write(run: Run) -> Iterator[Case]:
    """A loop read a table and overwrote all of it in each pass.

    Slow:   for day in days: corrected(read(path), day).write.mode("overwrite").parquet(path)
    Better: corrected(read(path), days).write.mode("overwrite").parquet(path)
    """
    writes, read = defaultdict(list), set()
    for query in () if run.is_streaming else run.planned_queries:
        read |= {table.path for _, table in query.tables("read")}
        for it in query.work:
            if it.kind == "write" and it.table and ", Overwrite, " in it.operator.line:
                writes[it.table.path].append(it)
    for path, group in writes.items():
        rows = max(it.rows_in for it in group)
        whole = [it for it in group if it.rows_in >= max(_MIN_ROWS, _LEAST_OF_LARGEST * rows)]
        for it in whole[1:] if path and path in read and len(whole) >= _MIN_WRITES else ():
            name = it.table and it.table.name
            seen = f"{name} was overwritten {len(whole)} times, each with about {count(rows)} rows."
            copying = [one for one in it.stage.work if one.kind in ("write", "scan", "conversion")]
            yield Case(it, seen, _FIX, [Remove(*copying)], topic=rows)
