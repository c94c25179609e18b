"""How quick a run's cluster is, so that an operator is not blamed for a slow machine."""

from statistics import median

from sparklog.advice.facts.run import Run

_SLOWEST_PACE = 3  # a whole cluster is not taken to be slower than this many times ours


def pace(run: Run) -> float:
    """How many times its usual time the typical operator of this run took."""
    work = (it for query in run.planned_queries for it in query.work if it.usual_ms >= 100)
    ratios = [it.task_ms / it.usual_ms for it in work]
    return min(max(median(ratios), 1), _SLOWEST_PACE) if len(ratios) >= 3 else 1.5
