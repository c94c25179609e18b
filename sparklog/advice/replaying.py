"""Says how much sooner a run would end with some changes, by replaying its tasks.

A block is a stretch in which some stage is always open. Nothing in a block waits for a later one,
so only the blocks that change are replayed.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from duckdb import DuckDBPyConnection

from sparklog.advice.changes import Reshape
from sparklog.advice.facts.queries import Work
from sparklog.advice.facts.run import Run
from sparklog.advice.facts.stages import Stage
from sparklog.predict.replay import replay
from sparklog.predict.workload import Attempt, Workload, workload_of

# This bounds the time that an ingest spends here. Past it, gains are worked out stage by stage.
_MOST_REPLAYED_TASKS = 300_000
_MOST_RESIZED_TASKS = 20_000
_SHORT_SHARE = 0.002
_WARMING_MS, _LONGEST_WARM_UP_MS = 40_000, 4000  # of an executor, and of one task
_NO_WARM_UP = ("cpu", "python", "shuffle_read", "shuffle_write", "spill")

_ATTEMPTS = """
WITH chosen AS (
    FROM internal.submitted_stages($run_ids)
    SEMI JOIN (SELECT unnest($runs) AS run_id, unnest($stages) AS stage_id) USING (run_id, stage_id)
    WHERE to_ms > from_ms
)
FROM internal.replay_stages_of('chosen')
"""


@dataclass(eq=False)
class Effect:
    """All that one case would change in one stage, or in one stretch of the driver's time."""

    subject: Hashable
    stage: Stage | None = None
    factors: dict[Work[Any], float] = field(default_factory=dict)  # for the stage's operators
    other_share: float = 0  # of its task time, that would go with no operator named
    reshape: Reshape | None = None
    driver_ms: float = 0  # that it acts on
    saved_ms: float = 0  # of that
    added_ms: float = 0
    gain_ms: float = 0  # once it is priced

    @property
    def most_ms(self) -> float:
        """It cannot gain more."""
        if not self.stage:
            return self.saved_ms
        return (self.stage.to_ms - self.stage.from_ms) * (
            1 if self.reshape else 1 - _kept_share([self])
        )


@dataclass(eq=False)
class Block:
    stages: list[Stage]
    to_ms: int
    attempts: list[Attempt] = field(default_factory=list)  # if it is to be replayed
    before: tuple[Workload, int] | None = None  # as it ran, and the duration of its replay
    is_resized: bool = False  # it is replayed for other sizes too

    @property
    def tasks(self) -> int:
        return sum(stage.tasks for stage in self.stages)


class Replay:
    def __init__(self, run: Run) -> None:
        self.run, self._budget = run, _MOST_REPLAYED_TASKS
        self.block_of: dict[Stage, Block] = {}
        self.wanted: list[Block] = []
        block = None
        for stage in sorted(run.stages.values(), key=lambda it: it.from_ms):
            if not block or stage.from_ms >= block.to_ms:
                block = Block([], stage.to_ms)
            block.stages.append(stage)
            block.to_ms = max(block.to_ms, stage.to_ms)
            self.block_of[stage] = block

    def prepare_for(self, effects: Iterable[Effect]) -> None:
        """Choose the blocks whose tasks must be read.

        If a stage runs alone and all its tasks shrink alike, so does its replay. It needs no tasks.
        """
        stakes: dict[Block, float] = defaultdict(float)
        for it in effects:
            if it.stage and (it.reshape or len(self.block_of[it.stage].stages) > 1):
                stakes[self.block_of[it.stage]] += it.most_ms
        room = self._budget
        for block in sorted(stakes, key=lambda block: -stakes[block]):
            if stakes[block] > 0 and 3 * block.tasks <= room:
                self.wanted.append(block)
                room -= 3 * block.tasks

    def prepare_for_other_sizes(self) -> None:
        """A stage of many waves, or a short one, is told well enough by its sum and its slowest."""
        room, least_ms = _MOST_RESIZED_TASKS, _SHORT_SHARE * self.run.duration_ms
        blocks = {it: sum(one.wall_ms for one in it.stages) for it in self.block_of.values()}
        for block in sorted(blocks, key=lambda it: -blocks[it]):
            if blocks[block] >= least_ms and block.tasks <= room:
                room -= block.tasks
                self.wanted += [block] * (block not in self.wanted)
                block.is_resized = True

    def duration_ms_on(self, cores: int) -> int:
        """The whole run's, with that many cores from its start."""
        ms = float(self.run.duration_ms)
        for block in dict.fromkeys(self.block_of.values()):
            if block.is_resized and block.attempts:
                workload, before_ms = block.before = block.before or _as_it_ran(block)
                ms += replay(workload, cores) - before_ms
            else:
                own = max(it.allowed_slots * it.cores_per_slot for it in block.stages)
                ms += _least_ms(block, cores) - _least_ms(block, own)
        own = max(it.allowed_slots * it.cores_per_slot for it in self.run.stages.values())
        if cores < own:  # the executors that go take their warm-up with them
            ms -= self.run.once(_warm_up_ms) * (1 - cores / own) / cores
        return max(round(ms), 1)

    def gain_ms(self, effects: Iterable[Effect]) -> float:
        """Of all these together. Of two in one stage, the second acts on what the first left."""
        in_blocks, on_driver = defaultdict(list), defaultdict(list)
        for it in effects:
            if it.stage:
                in_blocks[self.block_of[it.stage]].append(it)
            else:
                on_driver[it.subject].append(it)
        gains = [self._block_gain_ms(block, group) for block, group in in_blocks.items()]
        for group in on_driver.values():
            saved_ms = min(sum(it.saved_ms for it in group), max(it.driver_ms for it in group))
            gains.append(saved_ms - sum(it.added_ms for it in group))
        return sum(max(ms, 0) for ms in gains if math.isfinite(ms))

    def _block_gain_ms(self, block: Block, effects: list[Effect]) -> float:
        by_stage = defaultdict(list)
        for it in effects:
            by_stage[it.stage].append(it)
        cost_ms = sum(it.added_ms + (it.reshape.warm_up_ms if it.reshape else 0) for it in effects)
        is_simple = len(block.stages) == 1 and not any(it.reshape for it in effects)
        if is_simple or not block.attempts or self._budget < 0:
            return sum(_rough_gain_ms(it, of) for it, of in by_stage.items() if it) - cost_ms
        self._budget -= block.tasks
        workload, before_ms = block.before = block.before or _as_it_ran(block)
        changed = {stage.stage_id: of for stage, of in by_stage.items() if stage}
        stages = [
            replace(it, task_ms=_after(it.task_ms, int(workload.cores / it.cores_per_slot), of))
            if it.task_ms and (of := changed.get(it.stage_id))
            else it
            for it in workload.stages
        ]
        return before_ms - replay(replace(workload, stages=stages), workload.cores) - cost_ms


def read_tasks(con: DuckDBPyConnection, replays: Sequence[Replay]) -> None:
    """For the blocks that the replays have chosen, in one query."""
    blocks = {
        (it.run.run_id, stage.stage_id): block
        for it in replays
        for block in it.wanted
        for stage in block.stages
    }
    if blocks:
        runs, stages = map(list, zip(*blocks, strict=True))
        given = {"run_ids": sorted(set(runs)), "runs": runs, "stages": stages}
        for row in con.execute(_ATTEMPTS, given).fetchall():
            blocks[row[0], row[1]].attempts.append(Attempt(*row))


def _warm_up_ms(run: Run) -> float:
    """The task time that went to new executors' loading and compiling code, by an estimate.

    It is what the first tasks of the first stages spent off the CPU, for no reason that is logged.
    """
    until_ms = min(it.from_ms for it in run.stages.values()) + _WARMING_MS
    total_ms = 0.0
    for it in (it for it in run.stages.values() if it.tasks and it.to_ms <= until_ms):
        unexplained = 1 - sum(map(it.cause_share, _NO_WARM_UP))
        total_ms += min(it.task_ms * unexplained, _LONGEST_WARM_UP_MS * min(it.slots, it.tasks))
    return total_ms


def _as_it_ran(block: Block) -> tuple[Workload, int]:
    cores = math.ceil(max(it.allowed_slots * it.cores_per_slot for it in block.stages))
    last_ms = max(it.to_ms for it in block.attempts)
    workload = workload_of(block.attempts, block.attempts[0].from_ms, last_ms, cores)
    return workload, replay(workload, cores)


def _least_ms(block: Block, cores: float) -> float:
    work_ms = sum(it.task_ms * it.cores_per_slot for it in block.stages)
    return max(work_ms / max(cores, 1), *(it.slowest_ms for it in block.stages))


def _kept_share(effects: list[Effect]) -> float:
    """Two operators' times are apart. Any other two times are taken to overlap by chance."""
    factors: dict[Work[Any], float] = {}
    for it in effects:
        factors |= {work: factors.get(work, 1) * factor for work, factor in it.factors.items()}
    in_operators = sum(work.share * (1 - factor) for work, factor in factors.items())
    return max(1 - in_operators, 0) * math.prod(1 - it.other_share for it in effects)


def _after(task_ms: list[int], slots: int, effects: list[Effect]) -> list[int]:
    kept = _kept_share(effects)
    task_ms = [round(ms * kept) for ms in task_ms]
    for it in effects:
        task_ms = it.reshape.tasks_after(task_ms, slots) if it.reshape else task_ms
    return task_ms


def _rough_gain_ms(stage: Stage, effects: list[Effect]) -> float:
    reshaped_ms = max((it.reshape.rough_gain_ms for it in effects if it.reshape), default=0)
    return stage.wall_ms - max(stage.wall_ms - reshaped_ms, 0) * _kept_share(effects)
