import re
from collections import defaultdict
from collections.abc import Hashable, Iterator

from sparklog.advice.changes import Scale
from sparklog.advice.cures import UNKNOWN_PART, Cure
from sparklog.advice.facts.places import DriverTime, Place
from sparklog.advice.facts.profile import OnDriver
from sparklog.advice.facts.run import Run
from sparklog.advice.hot_lines import hottest
from sparklog.advice.limits import LEAST_GAIN_MS
from sparklog.advice.rule import Case, rule, whole_run
from sparklog.units import duration

_NEIGHBOURS = 2  # lines this close together are taken for one loop
_JVM_WARM_UP_MS = 4000  # a cold JVM takes this long over its first queries
_WAITED_CAUSES = ("driver_code", "startup", "planning", "replanning", "catalog", "results")
_NOT_THE_USERS_WORK = re.compile(
    r"getOrCreate$|_find_and_load$|awaitTermination$|^(?:pyspark|Spark)\w*\.(?:__init__|<init>|stop)$"
    r"|^pyspark\.(?:collect|toPandas|toLocalIterator)$"  # see the rule large_result
)
_OWN_WORK = Cure(
    "",
    "Does this have to run on the driver, one step at a time?",
    "Take what stays the same out of its loop, and look values up in a dict or a set. If it goes "
    f"over collected rows, do that work in Spark. {UNKNOWN_PART}",
)
_IN_SPARK = Cure(
    "",
    "Can these calls be fewer, or their plans smaller?",
    f"Each waits while Spark analyses a plan or asks the catalog or the storage. {UNKNOWN_PART}",
)


@rule(
    "A line of your code kept the cluster waiting",
    whole_run,
    "likely",
    explains=("driver_time", "large_result"),
    is_last_resort=True,
)
def driver_line(run: Run) -> Iterator[Case]:
    """No task ran while the driver was on one line of your code. It needs a profile.

    Slow:   new = [key for key in keys if key not in known_list]
    Better: new = set(keys) - set(known_list)
    """
    for group in _neighbouring(list(filter(_is_the_users, run.profile.on_driver))):
        in_spark = group[0].sampled.stack.is_in_spark
        whole_ms = sum(it.sampled.ms for it in group)
        excess_ms = whole_ms - _JVM_WARM_UP_MS * in_spark
        if excess_ms < LEAST_GAIN_MS:
            continue
        hot = hottest([it.sampled for it in group])
        cure = hot.cure or (_IN_SPARK if in_spark else _OWN_WORK)
        what = "in calls to Spark" if in_spark else "in your own code"
        seen = f"The driver spent {duration(whole_ms)} {what} at {hot.line}"
        if group[0].trial is None:
            seen = f"{seen}, before Spark started. That time is not part of the run. {hot.details}"
            title = "A line of your code was slow before Spark started"
            yield Case(Place(), seen, cure.fix, [], hot.line, title, "cost", line=hot.line)
            continue
        times: dict[tuple[Hashable, int | None, str | None], float] = defaultdict(float)
        for it in group:
            times[it.pause or hot.line, it.trial, it.phase] += it.sampled.ms * excess_ms / whole_ms
        for (about, trial, phase), ms in times.items():
            time = DriverTime(about, ms, trial, phase)
            yield Case(
                time,
                f"{seen}, with no task running. {hot.details}",
                cure.fix,
                [Scale(time, factor=cure.kept)],
                topic=(hot.line, in_spark),
                line=hot.line,
            )


def _is_the_users(it: OnDriver) -> bool:
    stack = it.sampled.stack
    if not stack.lines or _NOT_THE_USERS_WORK.search(stack.callee or ""):
        return False
    return not stack.is_in_spark or it.cause in _WAITED_CAUSES


def _neighbouring(times: list[OnDriver]) -> list[list[OnDriver]]:
    """Own code is grouped with the lines beside it. A call to Spark stands alone."""
    by_line = defaultdict(list)
    for it in times:
        line = it.sampled.stack.lines[-1]
        by_line[it.trial is None, it.sampled.stack.is_in_spark, line.file, line.number].append(it)
    groups: list[list[OnDriver]] = []
    last = None
    for key in sorted(by_line):
        is_near = last and last[:3] == key[:3] and key[3] - last[3] <= _NEIGHBOURS
        if is_near and not key[1]:
            groups[-1] += by_line[key]
        else:
            groups.append(by_line[key])
        last = key
    return groups
