"""What a finding tells the user to do."""

from collections.abc import Mapping
from typing import NamedTuple

from sparklog.settings.known import KNOWN, needs_restart


class Fix(NamedTuple):
    text: str
    settings: Mapping[str, str] | None = None  # the same change as Spark settings
    depends: bool = False  # only the user knows whether it can be made

    def after(self, reason: str) -> "Fix":
        return self._replace(text=f"{reason} {self.text}".strip())

    def then(self, more: str) -> "Fix":
        return self._replace(text=f"{self.text} {more}".strip())

    @property
    def in_full(self) -> str:
        """With what its settings may break, and whether a running session can take them."""
        keys = list(self.settings or ())
        said = [self.text, *dict.fromkeys(KNOWN[key].risk for key in keys if key in KNOWN)]
        if any(map(needs_restart, keys)):
            said.append("It takes effect only when Spark starts, so spark.conf.set will not do.")
        return " ".join(filter(None, said))


def edit(text: str) -> Fix:
    """A change to the code, the data or the cluster."""
    return Fix(text)


def ask(question: str, then: str) -> Fix:
    """A change that holds only if the user can answer the question so."""
    return Fix(f"{question} {then}", depends=True)


def set_to(wanted: Mapping[str, str], now: Mapping[str, str]) -> Fix:
    """A change of settings. It gives the values that they have `now` too."""
    needed = (it for key in wanted if key in KNOWN for it in KNOWN[key].needs.items())
    wanted = {**wanted, **{key: it for key, it in needed if now.get(key, "").lower() != it}}
    changes = (
        f"{key}={value}" + (f" (now {now[key]})" if key in now else "")
        for key, value in wanted.items()
    )
    return Fix(f"Set {' and '.join(changes)}.", wanted)
