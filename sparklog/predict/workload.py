"""Reads a run as work to replay: stages, their tasks, and what each stage waited for."""

from bisect import bisect_right
from dataclasses import dataclass

from duckdb import DuckDBPyConnection


@dataclass(frozen=True)
class Stage:
    """One stage attempt. Other stages are named by their place in `Workload.stages`."""

    task_ms: list[int]  # in the order of their launches
    lead_ms: int  # with no task running, from what the stage waited for to its last launch
    tail_ms: int  # and from its last task to its end
    parents: tuple[int, ...] = ()
    after_jobs: int = 0  # with no parents, it waits for this many of `Workload.jobs`
    job_id: int = 0  # the stages of earlier jobs get cores first


@dataclass(frozen=True)
class Workload:
    stages: list[Stage]  # in the order of their submission
    jobs: list[list[int]]  # each job's stages, in the order in which the jobs ended
    tail_ms: int  # the driver's time after the last stage
    duration_ms: int
    cores: int  # the most that the run had at once
    task_cpus: int = 1


@dataclass(frozen=True)
class _Attempt:
    stage_id: int
    job_id: int | None
    parent_ids: list[int]
    from_ms: int
    to_ms: int
    stall_ms: int
    tail_ms: int
    task_ms: list[int]


def read_workload(con: DuckDBPyConnection, run_id: str, trial: int | None = None) -> Workload:
    [(first_ms, last_ms, cores, task_cpus)] = con.execute(
        "SELECT first_ms, last_ms, cores, task_cpus FROM internal.replay_setting(?, ?)",
        [run_id, trial],
    ).fetchall()
    rows = con.execute("FROM internal.replay_stages(?, ?)", [run_id, trial]).fetchall()
    attempts = [_Attempt(*row) for row in rows]

    by_job: dict[int, list[int]] = {}
    for place, attempt in enumerate(attempts):
        by_job.setdefault(-1 - place if attempt.job_id is None else attempt.job_id, []).append(
            place
        )
    ended = sorted((max(attempts[p].to_ms for p in job), job) for job in by_job.values())
    job_ends = [end_ms for end_ms, _ in ended]

    stages = []
    latest: dict[int, int] = {}
    for place, attempt in enumerate(attempts):
        after_jobs = bisect_right(job_ends, attempt.from_ms)
        ready_ms = job_ends[after_jobs - 1] if after_jobs else first_ms
        parents = _awaited(attempt, attempts, latest, ready_ms)
        if parents:
            after_jobs, ready_ms = 0, max(attempts[parent].to_ms for parent in parents)
        lead_ms = attempt.from_ms - ready_ms + attempt.stall_ms
        job_id = attempt.job_id or 0
        stages.append(Stage(attempt.task_ms, lead_ms, attempt.tail_ms, parents, after_jobs, job_id))
        latest[attempt.stage_id] = place
    tail_ms = last_ms - max(job_ends, default=first_ms)
    return Workload(
        stages, [job for _, job in ended], tail_ms, last_ms - first_ms, cores, task_cpus
    )


def _awaited(
    attempt: _Attempt, attempts: list[_Attempt], latest: dict[int, int], last_job_end_ms: int
) -> tuple[int, ...]:
    """The stages whose end submitted this one; none if the driver's code did."""
    # A retry follows a failure somewhere in its job, which need not be in a parent.
    ids = latest if attempt.stage_id in latest else attempt.parent_ids
    earlier = (latest[stage_id] for stage_id in ids if stage_id in latest)
    parents = tuple(place for place in earlier if attempts[place].to_ms <= attempt.from_ms)
    # Adaptive queries and reused shuffles have parents that earlier jobs ran.
    is_prompted = any(
        attempts[parent].job_id == attempt.job_id or attempts[parent].to_ms >= last_job_end_ms
        for parent in parents
    )
    return parents if is_prompted else ()
