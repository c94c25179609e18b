"""How to start Spark and how closely to time it. Needs no pyspark."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ccf.errors import UsageError

Profile = Literal["inline", "isolated", "off"]

_MASTER = r"local(-cluster)?(\[.+\])?|yarn|(spark|k8s)://.+"


@dataclass(frozen=True)
class SessionOptions:
    master: str | None = None  # None: what spark-submit was told, or else local
    cores: int | None = None
    conf: Mapping[str, str] = field(default_factory=dict)
    event_log_dir: str | None = None  # None: where Spark is set to log, or else ./spark-events
    light_jvm: bool = False  # Python will do the work, and the JVM will only move bytes

    def __post_init__(self) -> None:
        if self.master and self.cores:
            raise UsageError("--cores is short for --master local[N]: give one of them.")
        if self.master and not re.fullmatch(_MASTER, self.master):
            raise UsageError(
                "--master takes local[N], spark://HOST:PORT, yarn or k8s://URL, "
                f"not {self.master!r}."
            )


def parse_conf(settings: list[str]) -> dict[str, str]:
    conf = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise UsageError(f"--conf takes KEY=VALUE, not {setting!r}.")
        conf[key.strip()] = value
    return conf
