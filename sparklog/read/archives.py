"""Zip and tar archives, opened in place: no member is ever written to disk."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, cast

from sparklog.errors import SparklogError
from sparklog.read.codecs import is_compressed
from sparklog.read.files import File, Opener, is_hidden
from sparklog.read.streams import BlockFile

# RuntimeError is how zipfile refuses a password or a compression method.
ARCHIVE_ERRORS = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
)


def is_archive(head: bytes) -> bool:
    """Judge by the first 512 bytes, after decompression."""
    return _is_zip(head) or head[257:262] == b"ustar"


def members(archive: File, head: bytes, resources: ExitStack) -> list[File]:
    stream = resources.enter_context(archive.open())
    if is_compressed(stream.read(8)):
        stream = cast(IO[bytes], BlockFile(archive.content))
    stream.seek(0)
    try:
        listed = list((_zip_members if _is_zip(head) else _tar_members)(stream))
    except ARCHIVE_ERRORS as error:
        raise SparklogError(f"the archive is cut short or damaged ({error})") from error
    return [
        File(
            f"{archive.name}/{name.removeprefix('./').encode(errors='replace').decode()}",
            opener,
            size,
            archive.version,
            outer_size=archive.outer_size or archive.size,
            portable=False,
        )
        for name, size, opener in listed
        if not any(map(is_hidden, name.split("/")))
    ]


def _is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _zip_members(stream: IO[bytes]) -> Iterator[tuple[str, int, Opener]]:
    archive = zipfile.ZipFile(stream)
    for info in archive.infolist():
        if not info.is_dir():
            yield info.filename.replace("\\", "/"), info.file_size, partial(archive.open, info)


def _tar_members(stream: IO[bytes]) -> Iterator[tuple[str, int, Opener]]:
    archive = tarfile.TarFile(fileobj=stream)
    for info in archive:
        if info.isfile():
            yield info.name, info.size, cast(Opener, partial(archive.extractfile, info))
