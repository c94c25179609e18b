"""What is known to make work costly, and what to try instead. Three rules draw on it."""

from typing import NamedTuple

from sparklog.advice.fixes import Fix, ask, edit

UNKNOWN_PART = "The gain assumes that half of this time can go."


class Cure(NamedTuple):
    why: str  # what makes it costly, in a sentence
    question: str | None  # None if the change is sure to keep the result
    then: str
    kept: float = 0.5  # the part of its time that is usually left
    keys: tuple[str, ...] = ()  # the settings or options to change, if the job sets one

    @property
    def fix(self) -> Fix:
        return ask(self.question, self.then) if self.question else edit(self.then)
