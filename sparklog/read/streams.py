"""Adapters between iterators of byte blocks and files."""

import io
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import IO, Any

Blocks = Iterator[bytes]


def blocks_of(file: IO[bytes], largest: int = 2**21) -> Blocks:
    # Start small: often only the first line is wanted, and the file may be remote.
    size = 2**14
    while block := file.read(size):
        yield block
        size = min(size * 8, largest)


def peek(blocks: Iterable[bytes], size: int) -> tuple[bytes, Blocks]:
    """The first `size` bytes or fewer, and the whole stream again.

    An error met on the way is put off until the bytes before it have been read.
    """
    rest, head = iter(blocks), b""
    try:
        while len(head) < size and (block := next(rest, None)) is not None:
            head += block
    except Exception as error:
        if not head:
            raise
        rest = _raising(error)
    return head[:size], chain([head], rest)


def _raising(error: Exception) -> Blocks:
    yield from ()
    raise error


class BlockFile(io.RawIOBase):
    """Blocks as a file. Seeking backwards starts them again, so it suits reading in order."""

    def __init__(self, start: Callable[[], Blocks]) -> None:
        self._start = start
        self._rewind()

    def _rewind(self) -> None:
        self._blocks = self._start()
        self._unread = memoryview(b"")
        self._position = 0

    def _take(self, most: int) -> memoryview:
        while not self._unread and (block := next(self._blocks, None)) is not None:
            self._unread = memoryview(block)
        taken, self._unread = self._unread[:most], self._unread[most:]
        self._position += len(taken)
        return taken

    def readinto(self, buffer: Any) -> int:
        filled = 0
        while filled < len(buffer) and (taken := self._take(len(buffer) - filled)):
            buffer[filled : filled + len(taken)] = taken
            filled += len(taken)
        return filled

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            while self._take(2**30):
                pass
        target = offset if whence == io.SEEK_SET else self._position + offset
        if target < self._position:
            self._rewind()
        while self._position < target and self._take(target - self._position):
            pass
        return self._position

    def tell(self) -> int:
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True
