"""Sentences on what an operator or a stage did, for the rules that name a costly one."""

import re
from typing import Any

from sparklog.advice.cures import UNKNOWN_PART, Cure
from sparklog.advice.cures.plans import costly_parts
from sparklog.advice.facts.queries import Work, busiest
from sparklog.advice.facts.stages import Stage
from sparklog.plans.functions import has_costly_call
from sparklog.plans.operators import Operator, Python
from sparklog.plans.quoting import work_in_words
from sparklog.plans.steps import step_of
from sparklog.plans.wording import short_name
from sparklog.tally import largest
from sparklog.units import cut, listed

LONGEST_QUOTE = 200
_MOST_OF_A_STAGE = 0.6
_OFTEN_AVOIDABLE = (
    *("window", "sort", "sort aggregate", "object aggregate", "generate", "expand"),
    *("nested loop", "python"),
)
_HOLD_ROWS = ("sort", "window", "aggregate", "object aggregate", "merge join")
# The settings that bear on each kind of work. A log lists only those that someone has set.
_BEARING = {
    "scan|write": r"parquet|orc|csv|json|avro|maxRecordsPerFile|timeParserPolicy",
    "shuffle.*|sort": r"spark\.io\.(?:compression|encryption)|spark\.shuffle\.(?:compress|file"
    r"|spill)",
    "window": r"windowExec",
    "project|filter": r"timeParserPolicy",
    ".*aggregate": r"[aA]ggregate",
    "memory scan": r"inMemoryColumnarStorage|spark\.rdd\.compress",
    "python": r"execution\.(?:arrow|python)",
    ".*": r"sql\.codegen|subexpressionElimination|excludedRules",
}


def its_work(work: Work[Any]) -> str:
    if work.kind == "write":
        options = re.findall(r"[\[ ]((?!path|__)[\w.]+=[^,\]]*)", work.operator.line[:2000])
        return f"Its options are {cut(listed(options) + '.', LONGEST_QUOTE)}" if options else ""
    words = work_in_words(work.operator)
    return f"Its work is {cut(words + '.', LONGEST_QUOTE)}" if words else ""


def its_settings(work: Work[Any]) -> str:
    found = [f"{key}={cut(work.stage.settings[key], 40)}" for key in _keys_that_bear(work)]
    return f"The run sets {listed(found)}." if found else ""


def cure_of_settings(work: Work[Any]) -> Cure | None:
    """For an operator that is far slower than usual, with no other known cause."""
    if not (keys := _keys_that_bear(work)):
        return None
    question = f"{'Is that setting' if len(keys) == 1 else 'Are those settings'} needed?"
    return Cure("", question, f"If not, try Spark's default. {UNKNOWN_PART}", keys=tuple(keys))


def _keys_that_bear(work: Work[Any]) -> list[str]:
    signs = "|".join(it for kinds, it in _BEARING.items() if re.fullmatch(kinds, work.kind))
    return sorted(key for key in work.stage.settings if re.search(signs, key))[:4]


def is_often_avoidable(step: Operator) -> bool:
    """Every job has scans, joins, aggregates and writes. These other steps are a choice."""
    is_computed = step.kind in ("project", "filter") and has_costly_call(step.computed)
    return is_computed or step.kind in _OFTEN_AVOIDABLE


def what_kept_it_busy(stage: Stage) -> str:
    """For a finding on how a stage's work was divided. It may be better to do less of that work."""
    if stage.call and not stage.work_of(Python) and stage.cause_share("python") >= _MOST_OF_A_STAGE:
        return f" Most of the tasks' time went to Python, in {stage.call}."
    step, share = largest((step_of(it.operator), it.share) for it in stage.work)
    if not (step and share >= _MOST_OF_A_STAGE and is_often_avoidable(step)):
        return ""
    return f" Most of the tasks' time went to {_named(step)}."


def what_held_rows(stage: Stage) -> tuple[str, str]:
    """For a stage that lacked memory: a sentence on that step, and any known way to need less."""
    holding = [it for it in stage.work if it.kind in _HOLD_ROWS]
    if not holding:
        return "", ""
    main = busiest(holding)
    step = step_of(main.operator)
    seen = f" They held rows for {_named(step)}."
    own = (it for it in main.in_its_step() if it.operator.kind == step.kind)
    costly = next((it for work in own for it in costly_parts(work)), None)
    return seen, f"{costly.cure.why} {costly.cure.fix.text} Failing that:" if costly else ""


def _named(step: Operator) -> str:
    words = cut(work_in_words(step), LONGEST_QUOTE)
    return short_name(step.name) + f" ({words})" * bool(words)
