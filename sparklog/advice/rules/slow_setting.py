import re
from collections.abc import Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.cures.settings import SLOW_VALUES, SlowValue
from sparklog.advice.facts.places import TaskTime
from sparklog.advice.facts.stages import Stage
from sparklog.advice.fixes import Fix, ask
from sparklog.advice.rule import Case, rule, stages
from sparklog.settings.known import KNOWN
from sparklog.units import cut


@rule(
    "A setting made Spark slower", stages, "likely", explains=("spill", "python_udf", "costly_step")
)
def slow_setting(stage: Stage) -> Iterator[Case]:
    """A setting turned off something that makes Spark fast, or made its batches or buffers tiny.

    Slow:   spark.sql.codegen.wholeStage=false
    Better: spark.sql.codegen.wholeStage=true
    """
    for it in SLOW_VALUES:
        value = stage.settings.get(it.key, "").strip()
        if not (value and (found := it.is_slow(value.lower()))):
            continue
        said = f"is {cut(value, 120)}"
        if it.key.endswith("JavaOptions") and isinstance(found, re.Match):
            said = f"has {value[found.start() : found.end()]}"
        if share := min(it.affected(stage), 1):
            yield Case(
                stage,
                f"{it.key} {said}, {it.effect}.",
                _fix(it),
                [Scale(TaskTime(stage, share), factor=it.kept)],
                topic=it.key,
                line=stage.run.profile.line_that_sets(stage, it.key),
            )


def _fix(it: SlowValue) -> Fix:
    if it.better:
        text = f"Set {it.key}={it.better}, unless it was changed to avoid an error."
        return Fix(text, {it.key: it.better})
    default = KNOWN[it.key].default
    change = "remove that option" if it.key.endswith("JavaOptions") else f"unset {it.key}"
    return ask(
        it.question,
        f"If not, {change}.{f' Its default is {default}.' if default else ''}",
    )
