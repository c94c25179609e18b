"""The files that a path, glob or URL names: on disk, remote, or on standard input."""

import glob
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import IO
from urllib.parse import unquote, urlsplit

from sparklog.errors import SparklogError
from sparklog.read.codecs import decompressed
from sparklog.read.streams import Blocks, blocks_of

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class File:
    name: str  # for people: a path, a URL without its secrets, or archive/member
    open: Opener
    size: int  # 0 if not known
    version: str | None = None  # changes when the content does; None if that cannot be told
    named: bool = False  # the user asked for this very file, so it had better be a log
    outer_size: int = 0  # for a member, the size of the archive
    portable: bool = True  # another process can open it

    @property
    def base_name(self) -> str:
        return self.name.replace(os.sep, "/").rpartition("/")[2]

    @property
    def folder(self) -> str:
        return self.name[: -len(self.base_name) - 1]

    def content(self, on_read: Callable[[int], None] = lambda size: None) -> Blocks:
        """The bytes, decompressed."""

        def stored(file: IO[bytes]) -> Blocks:
            for block in blocks_of(file):
                on_read(len(block))
                yield block

        with self.open() as file:
            yield from decompressed(stored(file), self.outer_size)


def is_hidden(name: str) -> bool:
    """Hadoop's checksums, and the litter that macOS adds to folders and archives."""
    return (name.startswith(".") and name not in (".", "..")) or name == "__MACOSX"


def list_files(path: str, resources: ExitStack) -> list[File]:
    if path == "-":
        return [spooled("standard input", sys.stdin.buffer, resources)]
    if path.startswith("file:"):
        path = unquote(urlsplit(path).path)
    elif "://" in path:
        from sparklog.read.remote import list_remote_files

        return list_remote_files(path, resources)
    path = os.path.expanduser(path)
    if os.path.exists(path):
        return list(_local_files(path, resources, named=True))
    if not glob.has_magic(path):
        raise SparklogError("no such file or folder")
    matches = sorted(glob.glob(path, recursive=True))
    if not matches:
        raise SparklogError("no file matches this pattern")
    return [file for match in matches for file in _local_files(match, resources, named=False)]


def spooled(name: str, stream: IO[bytes], resources: ExitStack) -> File:
    """Keep a stream that can be read only once in a file with no name, which no crash leaves."""
    spool = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, spool, 2**20)

    def reopen() -> AbstractContextManager[IO[bytes]]:
        spool.seek(0)
        return nullcontext(spool)

    return File(name, reopen, spool.tell(), named=True, portable=False)


def _local_files(path: str, resources: ExitStack, named: bool) -> Iterator[File]:
    mode = os.stat(path).st_mode
    if stat.S_ISREG(mode):
        yield _local_file(path, named)
    elif stat.S_ISDIR(mode):
        for folder, folders, names in os.walk(path, onerror=_raise):
            folders[:] = sorted(name for name in folders if not is_hidden(name))
            paths = (os.path.join(folder, name) for name in sorted(names) if not is_hidden(name))
            yield from (_local_file(path, False) for path in paths if os.path.isfile(path))
    elif stat.S_ISFIFO(mode):
        with open(path, "rb") as pipe:
            yield spooled(path, pipe, resources)
    else:
        raise SparklogError("not a file or a folder")


def _local_file(path: str, named: bool) -> File:
    path = os.path.abspath(path)
    status = os.stat(path)
    name = os.fsencode(path).decode(errors="replace")
    version = f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
    return File(name, partial(_open_bytes, path), status.st_size, version, named)


def _open_bytes(path: str) -> IO[bytes]:
    return open(path, "rb")


def _raise(error: OSError) -> None:
    raise error
