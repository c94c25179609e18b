"""Turn a plan's matrix into the distinct ways to run its workload."""

import itertools
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from typing import Any

from ccf.errors import UsageError
from ccf.graph.options import ReadOptions
from ccf.spark.options import Profile, SessionOptions
from ccf.sweep.graphs import READ_KEYS, read_with
from ccf.sweep.keys import about
from ccf.sweep.workload import Workload

SPARK_PREFIX = "spark."


@dataclass(frozen=True)
class Variant:
    workload: Workload
    session: SessionOptions
    partitions: int | None
    profile: Profile
    read: Mapping[str, Any]  # ways of reading that replace each graph's own
    chosen: Mapping[str, Any]  # its values of the matrix

    @property
    def name(self) -> str:
        """Such as "rdd, cores=2". Only an option's word says by itself what it is."""
        return ", ".join(
            value if isinstance(value, str) and "." not in key else f"{key}={value}"
            for key, value in self.chosen.items()
        )

    @property
    def labels(self) -> dict[str, str]:
        given = vars(self.workload) | {"profile": self.profile, **self.read, **self.chosen}
        return {key: str(value) for key, value in given.items() if value is not None}

    @property
    def question(self) -> str:
        """Variants with the same question must give the same answer."""
        options = {**vars(self.workload), **self.read}.items()
        return repr([option for option in options if option[0] not in self.workload.variants])


def expand(
    workload: Any, options: Mapping[str, Any], matrix: Mapping[str, list[Any]]
) -> tuple[list[Variant], list[str]]:
    """Every combination that can run, and a note on each that cannot.

    A matrix may cross engines with an option that only some of them take. But a value that no
    combination can use is a mistake.
    """
    sections = dict.fromkeys(options, "options") | dict.fromkeys(matrix, "matrix")
    unused = [*options.items(), *((key, value) for key in matrix for value in matrix[key])]
    variants: list[Variant] = []
    refusals: list[tuple[dict[str, Any], str]] = []
    for values in itertools.product(*matrix.values()):
        given = {**options, **dict(zip(matrix, values, strict=True))}
        lacking = workload.lacking(given) if hasattr(workload, "lacking") else ()
        given = {key: value for key, value in given.items() if key not in lacking}
        try:
            variant = _variant(workload, given, sections)
        except UsageError as error:
            refusals.append((given, str(error)))
            continue
        unused = [entry for entry in unused if entry not in given.items()]
        if variant not in variants:
            variants.append(variant)

    for given, reason in refusals:
        if not variants or any(entry in given.items() for entry in unused):
            raise UsageError(reason)
    for key, _ in unused:
        raise UsageError(f"{sections[key]}.{key}: no engine of this plan has that option.")
    return variants, list(dict.fromkeys(f"Left out because of {reason}" for _, reason in refusals))


def _variant(workload: Any, given: Mapping[str, Any], sections: Mapping[str, str]) -> Variant:
    conf = {key: value for key, value in given.items() if key.startswith(SPARK_PREFIX)}
    with about(f"{sections.get('cores')}.cores"):
        session = SessionOptions(given.get("master"), given.get("cores"), conf)
    read = {key: value for key, value in given.items() if key in READ_KEYS}
    for key, value in read.items():
        with about(f"{sections[key]}.{key}"):
            read_with(ReadOptions(), {key: value})
    return Variant(
        _built(workload, given, sections),
        session,
        given.get("partitions"),
        given.get("profile", "inline"),
        read,
        {key: value for key, value in given.items() if sections[key] == "matrix"},
    )


def _built(workload: Any, given: Mapping[str, Any], sections: Mapping[str, str]) -> Workload:
    """Add the options one at a time, so that a refusal can name the one that caused it."""
    required = [
        field.name
        for field in fields(workload)
        if field.default is MISSING and field.default_factory is MISSING
    ]
    for key in required:
        if key not in given:
            raise UsageError(f"options.{key}: this workload needs it.")
    own = {key: given[key] for key in required}
    for field in fields(workload):
        if field.name in given:
            own[field.name] = given[field.name]
            with about(f"{sections[field.name]}.{field.name}"):
                workload(**own)
    built: Workload = workload(**own)
    return built
