"""Gives each case the time that it would gain, and drops those that another case explains."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from sparklog.advice.changes import Add, Reshape, Scale
from sparklog.advice.facts.places import DriverTime, Place
from sparklog.advice.facts.queries import Work
from sparklog.advice.facts.stages import Stage
from sparklog.advice.limits import LEAST_GAIN_MS
from sparklog.advice.replaying import Effect, Replay
from sparklog.advice.rule import Case, Rule


@dataclass(eq=False)
class Priced:
    rule: Rule
    case: Case
    place: Place
    effects: list[Effect]

    @property
    def gain_ms(self) -> float:
        return sum(it.gain_ms for it in self.effects)


def with_effects(rule: Rule, case: Case) -> Priced | None:
    """None if the case lies in a job that Spark made for itself, which the user cannot tune."""
    place = case.at.place

    if place.stage and place.stage.is_sparks_own and not rule.on_sparks_jobs:
        return None
    own = Effect(place.subject, None if place.about else place.stage)
    effects: dict[Hashable, Effect] = {place.subject: own}

    def in_stage(stage: Stage) -> Effect:
        return effects.setdefault(stage, Effect(stage, stage))

    for change in case.change:
        match change:
            case Add():
                own.added_ms += change.ms
            case Reshape():
                in_stage(change.stage).reshape = change
            case Scale():
                for time in change.times:
                    if isinstance(time, DriverTime):
                        effect = effects.setdefault(time.about, Effect(time.about))
                        effect.driver_ms += time.ms
                        effect.saved_ms += time.ms * (1 - change.factor)
                    elif isinstance(time, Work):
                        in_stage(time.stage).factors[time] = change.factor
                    else:
                        effect = in_stage(time if isinstance(time, Stage) else time.stage)
                        saved = effect.other_share + time.share * (1 - change.factor)
                        effect.other_share = min(max(saved, 0), 1)
    kept = list(effects.values())
    if place.stage and place.stage.is_batch and place.stage.run.has_time_to_spare:
        kept = [Effect(it.subject, it.stage) for it in kept]
    return Priced(rule, case, place, kept)


def worth_replaying(cases: list[Priced]) -> list[Effect]:
    """The effects of the rules that could gain enough for a finding."""
    groups = (of for of in _by_rule(cases) if sum(it.most_ms for it in of) >= LEAST_GAIN_MS)
    return [effect for of_rule in groups for effect in of_rule]


def priced(cases: list[Priced], replay: Replay, has_profile: bool) -> list[Priced]:
    """The cases that stand, each with only those of its effects that do."""
    for effects in _by_rule(cases):
        in_blocks = defaultdict(list)
        for it in sorted(effects, key=lambda it: -it.most_ms):
            it.gain_ms = replay.gain_ms([it]) if it.most_ms > 0 else 0
            if it.stage and it.most_ms > 0:
                in_blocks[replay.block_of[it.stage]].append(it)
        for together in in_blocks.values():
            if len(together) > 1:
                _share_out(replay.gain_ms(together), together)
    _drop_last_resorts(cases, has_profile)
    _drop_explained([it for it in cases if it.effects])
    return [it for it in cases if it.effects and (it.gain_ms > 0 or it.case.otherwise)]


def _by_rule(cases: list[Priced]) -> Iterable[list[Effect]]:
    groups: dict[Rule, list[Effect]] = defaultdict(list)
    for it in cases:
        groups[it.rule] += it.effects
    return groups.values()


def _share_out(gain_ms: float, effects: list[Effect]) -> None:
    """Two narrow stages side by side gain nothing alone, as each hides the other."""
    alone_ms, most_ms = sum(it.gain_ms for it in effects), sum(it.most_ms for it in effects)
    for it in effects:
        if gain_ms < alone_ms:
            it.gain_ms *= gain_ms / alone_ms
        elif gain_ms > 2 * alone_ms:
            it.gain_ms += (gain_ms - alone_ms) * it.most_ms / most_ms


def _drop_last_resorts(cases: list[Priced], has_profile: bool) -> None:
    """To divide the work otherwise among tasks removes none of it.

    So that counts for nothing against a measured cause, and for half against an estimated one.
    """
    gains: dict[Hashable, Counter[str]] = defaultdict(Counter)
    for it in cases:
        for effect in it.effects if not it.rule.only_names_a_piece else ():
            weight = 1 if not effect.reshape else 0 if has_profile else 0.5
            gains[effect.subject][it.rule.name] += round(weight * effect.gain_ms)
    for it in (it for it in cases if it.rule.is_last_resort):
        for effect in it.effects:
            others = gains[effect.subject].items()
            best_ms = max((ms for name, ms in others if name not in it.rule.explains), default=0)
            if best_ms > effect.gain_ms / 2:
                it.effects = []


def _drop_explained(cases: list[Priced]) -> None:
    """An effect goes if another rule explains it, and would not gain much less."""
    explained: dict[tuple[Hashable, str], float] = {}
    for it in cases:
        driver_ms = sum(effect.gain_ms for effect in it.effects if not effect.stage)
        for effect in it.effects:
            gain_ms = effect.gain_ms + (driver_ms if effect.stage else 0)
            gain_ms = math.inf if it.case.otherwise == "failure" else gain_ms
            for name in it.rule.explains if gain_ms > 0 or it.case.otherwise else ():
                key = effect.subject, name
                explained[key] = max(explained.get(key, 0), gain_ms)
    for it in cases:
        kept = [
            effect
            for effect in it.effects
            if effect.subject is None
            or explained.get((effect.subject, it.rule.name), -1) < effect.gain_ms / 3
        ]
        # A risk lies in the case's own place, so it goes with that.
        is_gone = it.effects[0] not in kept and (it.place.about or not any(e.gain_ms for e in kept))
        it.effects = [] if is_gone else kept
