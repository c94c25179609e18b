"""Cut text files into splits, one for each task, and read a split."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import ceil
from typing import IO

from ccf.graph import chunks
from ccf.graph.files import GraphFile
from ccf.graph.layout import Layout


@dataclass(frozen=True)
class Split:
    file: GraphFile
    layout: Layout
    start: int = 0  # the byte, or for a file that Spark reads, the number of the split
    end: int | None = None  # None: to the end of the file

    def read(self) -> Iterator[bytes]:
        """The chunks of a local file."""
        with open(self.file.location, "rb") as file:
            if self.end is None:
                yield from self.read_whole(file)
            else:
                yield from self.below_preamble(chunks.read_range(file, self.start, self.end))

    def read_whole(self, file: IO[bytes]) -> Iterator[bytes]:
        stream = chunks.decompressed(file)
        return self.below_preamble(chunks.read_stream(stream, self.layout.encoding))

    def below_preamble(self, text: Iterable[bytes]) -> Iterator[bytes]:
        return chunks.drop_lines(text, 0 if self.start else self.layout.preamble_lines)


def split_local(file: GraphFile, layout: Layout, split_bytes: int) -> list[Split]:
    if not layout.splittable:
        return [Split(file, layout)]
    size = max(split_bytes, layout.preamble_bytes, 1)  # the first split holds the whole preamble
    return [
        Split(file, layout, part * size, (part + 1) * size)
        for part in range(ceil(file.size_bytes / size))
    ]
