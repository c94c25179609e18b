"""What Delta, Iceberg and Hudi call their operations, and the jobs that those run."""

import re
from collections.abc import Sequence
from functools import lru_cache

from sparklog.plans.operators import Operator

TABLE_FORMATS = ("delta", "iceberg", "hudi")
METADATA = "table metadata"

# By the start of the line of a query's first operator.
_OPERATIONS = {
    "merge": r"Execute MergeInto",
    "update": r"Execute Update\w*Command",
    "delete": r"Execute Delete\w*Command|DeleteFromTable",
    "compact": r"Execute Optimize|Call.*Rewrite(?:Data|Position)|.*Run(?:Clustering|Compaction)",
}
# By a job's description. Hudi's begin with the name of a class. The first that fits is taken.
_STEPS = {
    METADATA: r"Compute snapshot for version|Filtering files for query|^FSUtils:|Markers:"
    r"|TableMetadata(?:Writer)?:|MetadataWriteClient:|:Getting (?:small|Existing)|^Clean\w+:"
    r"|:(?:Doing part|Looking|Preparing|Compacting).*: \S+_metadata$|^Hoodie\w+:Load latest base",
    "materialize source": r"MERGE operation - materialize",
    "find matches": r"scanning files for matches|Finding files to rewrite|^\w+:Tagging",
    "write files": r"MERGE operation - |Rewriting \d+ files|<br/>Optimizing \d+ files"
    r"|^\w+(?:ActionExecutor|WriteClient):",
}
# Groups and descriptions that they set, and a user did not.
_OWN_TEXT = re.compile(
    "|".join(_STEPS.values())
    + r"|^:$|^(?:Hoodie|Spark)\w+(?:Executor|Client|Helper|Generator|Utils?):"
    r"|^(?:REWRITE|EXPIRE|DELETE|REMOVE)-[A-Z-]+-\d+$"
)


def operation_of(operators: Sequence[Operator]) -> str | None:
    """merge, update, delete or compact, for the plan of a statement that is one of those."""
    top = next((it for it in operators if it.kind != "wrapper"), None)
    if top and re.match(r"\w*(?:ReplaceData|WriteDelta)", top.name):
        if any("MergeRows" in it.name for it in operators):
            return "merge"
        sets = (re.search(r"if \(.* AS \w+#|^Expand", it.line[:2000]) for it in operators)
        return "update" if any(sets) else "delete"
    line = top.line[:400] if top else ""
    return next((name for name, sign in _OPERATIONS.items() if re.match(sign, line)), None)


def writes_checkpoint(operators: Sequence[Operator]) -> bool:
    """Of the queries on a Delta table's log, only a checkpoint maps each action of its state."""
    names = [it.name for it in operators]
    return "MapElements" in names and any("Delta Table State" in it for it in names)


@lru_cache(maxsize=256)
def step_of(description: str | None) -> str | None:
    text = (description or "")[:2000]
    return next((name for name, sign in _STEPS.items() if re.search(sign, text)), None)


def is_formats_own(text: str) -> bool:
    return _OWN_TEXT.search(text[:2000]) is not None
