"""What a user can say about a graph file, where it cannot be told from the file."""

import codecs
from dataclasses import dataclass
from typing import Literal

from ccf.errors import UsageError

IdKind = Literal["auto", "integer", "text"]


@dataclass(frozen=True)
class ReadOptions:
    header: bool | None = None  # None: tell from the file
    skip_lines: int = 0
    columns: tuple[str, str] | None = None  # names, or numbers from 1
    ids: IdKind = "auto"
    encoding: str | None = None  # None: as a byte-order mark says, or else UTF-8
    max_id: int | None = None  # keep only the edges between nodes below it

    def __post_init__(self) -> None:
        if self.skip_lines < 0:
            raise UsageError("--skip-lines must be 0 or more.")
        if self.encoding:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise UsageError(f"--encoding: {self.encoding!r} is not an encoding.") from None
