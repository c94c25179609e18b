"""Read a file, or a range of it, as chunks of whole UTF-8 lines that end in a line feed."""

import bz2
import codecs
import gzip
import itertools
import lzma
import zlib
from collections.abc import Iterable, Iterator
from types import SimpleNamespace
from typing import IO, cast

CHUNK_BYTES = 2**22
READ_ERRORS = (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError)

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decompressed(file: IO[bytes]) -> IO[bytes]:
    """Unpack gzip, bzip2, xz or zstd, whatever the file's name. Return any other file as it is."""
    file.seek(0)
    magic = file.read(10)
    file.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.GzipFile(fileobj=file))
    if magic.startswith(b"BZh") and magic.endswith(b"1AY&SY"):
        return bz2.BZ2File(file)
    if magic.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(file)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        import pyarrow as pa

        # Arrow closes what it reads from, so it gets a view that leaves the file open.
        view = SimpleNamespace(read=file.read, closed=False, close=lambda: None)
        return cast(IO[bytes], pa.CompressedInputStream(pa.PythonFile(view, "r"), "zstd"))
    return file


def detect_encoding(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 with no mark: digits and separators have a zero in every other byte.
    even, odd = head[0:200:2], head[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return "utf-8"


def read_stream(stream: IO[bytes], encoding: str, size: int = CHUNK_BYTES) -> Iterator[bytes]:
    pieces: Iterable[bytes] = iter(lambda: stream.read(size), b"")
    if encoding != "utf-8":
        pieces = (text.encode() for text in codecs.iterdecode(pieces, encoding))
    return _whole_lines(pieces)


def read_range(file: IO[bytes], start: int, end: int) -> Iterator[bytes]:
    """The lines that begin in [start, end) of a plain UTF-8 file."""

    def pieces() -> Iterator[bytes]:
        if start:
            file.seek(start - 1)
            file.readline()
        while (left := end - file.tell()) > 0 and (piece := file.read(min(left, CHUNK_BYTES))):
            yield piece if piece.endswith(b"\n") else piece + file.readline()

    return _whole_lines(pieces())


def join_lines(lines: Iterator[bytes]) -> Iterator[bytes]:
    """Chunks from lines that have lost their ends, as Spark gives them."""
    while batch := list(itertools.islice(lines, 2**17)):
        yield b"\n".join(batch) + b"\n"


def drop_lines(chunks: Iterable[bytes], count: int) -> Iterator[bytes]:
    for chunk in chunks:
        if count:
            *dropped, chunk = chunk.split(b"\n", count)
            count -= len(dropped)
        if chunk:
            yield chunk


def _whole_lines(pieces: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        text = rest + piece
        # A carriage return at the very end may be the first half of CRLF.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1
        if end:
            yield _line_feeds(text[:end])
        rest = text[end:]
    if rest:
        yield _line_feeds(rest + b"\n")


def _line_feeds(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    if text.count(b"\r") == text.count(b"\r\n"):
        return text.translate(None, b"\r")  # the usual case, and quicker than replace
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
