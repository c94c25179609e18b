"""Groups jobs into actions, the things that the application asked for: a query, a count, a take."""

import re
from dataclasses import dataclass, field

from sparklog.attribute.model import Job, Query, Run

# These scan a few partitions, then more in a new job, until they have enough.
_GROWING = re.compile(r"(?:runJob|take|first|head|isEmpty) at ")
_NOTABLE_QUERY_MS = 500  # for one with no job, such as a slow catalog command


@dataclass(slots=True, eq=False)
class Action:
    start_ms: int
    end_ms: int
    jobs: list[Job] = field(default_factory=list)
    queries: list[Query] = field(default_factory=list)  # the root first

    @property
    def job_group(self) -> str | None:
        return self.jobs[-1].group if self.jobs else None


def actions_of(run: Run) -> list[Action]:
    """In the order of their starts."""
    by_root: dict[int, Action] = {}
    for query in run.queries.values():
        action = by_root.setdefault(query.root_id, Action(query.start_ms, query.end_ms))
        action.queries.append(query)

    plain: list[Action] = []
    for job in run.jobs:
        if job.is_mark:
            continue
        if job.execution_id in run.queries:
            action = by_root[run.queries[job.execution_id].root_id]
        elif plain and _continues(plain[-1].jobs[-1], job):
            action = plain[-1]
        else:
            action = Action(job.start_ms, job.end_ms)
            plain.append(action)
        action.jobs.append(job)
        action.start_ms = min(action.start_ms, job.start_ms)
        action.end_ms = max(action.end_ms, job.end_ms)

    queries = [a for a in by_root.values() if a.jobs or a.end_ms - a.start_ms >= _NOTABLE_QUERY_MS]
    return sorted(queries + plain, key=lambda action: action.start_ms)


def _continues(earlier: Job, job: Job) -> bool:
    return bool(_GROWING.match(job.call_site or "")) and all(
        getattr(earlier, name) == getattr(job, name)
        for name in ("call_site", "source_rdds", "group", "description", "properties")
    )
