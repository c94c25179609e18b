"""Check where a result is to go, before the work of computing it."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from ccf.errors import CcfError, UsageError
from ccf.graph.files import is_uri

STANDARD_OUTPUT = "-"

_OWN_FILE = re.compile(r"\.?(_SUCCESS|part-\d+-[-0-9a-f]+-c\d+\.txt)(\.crc)?")


def is_folder(destination: str) -> bool:
    """Whether Spark writes it, as a folder of parts."""
    if destination == STANDARD_OUTPUT:
        return False
    return is_uri(destination) or destination.endswith(("/", os.sep)) or Path(destination).is_dir()


def check_destination(destination: str, source: str) -> None:
    if destination == STANDARD_OUTPUT:
        return
    target, graph = _comparable(destination), _comparable(source)
    if target.is_relative_to(graph) or graph.is_relative_to(target):
        raise UsageError(
            f"The output, {destination}, would overwrite or add to the graph, {source}."
        )
    if is_uri(destination):
        return
    nearest = next(path for path in (target, *target.parents) if path.exists())
    if (nearest != target or is_folder(destination)) and not nearest.is_dir():
        raise CcfError(f"Cannot write {destination}: {nearest} is not a folder.")
    if not os.access(nearest, os.W_OK):
        raise CcfError(f"Cannot write {destination}: permission denied.")
    if target.is_dir():
        refuse_foreign_files(destination, (entry.name for entry in target.iterdir()))


def refuse_foreign_files(destination: str, names: Iterable[str]) -> None:
    for name in names:
        if not _OWN_FILE.fullmatch(name):
            raise CcfError(
                f"{destination} holds {name!r}, which ccf did not write, so it is not replaced. "
                "Name a new folder, or a file."
            )


def _comparable(location: str) -> Path:
    location = re.sub(r"^file:/+", "/", location)
    return Path(location) if is_uri(location) else Path(location).resolve()
