"""Find the files of a graph: on this machine, or wherever Spark can read."""

import glob
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from ccf.errors import CcfError

if TYPE_CHECKING:
    from pyspark import SparkContext


@dataclass(frozen=True)
class GraphFile:
    name: str  # as the user would write it
    location: str  # an absolute path, or a URI
    size_bytes: int

    @property
    def is_local(self) -> bool:
        return not is_uri(self.location)

    @property
    def pattern(self) -> str:
        """The file for Spark's readers, which take every path as a pattern."""
        uri = f"file:{Path(self.location).as_posix()}" if self.is_local else self.location
        return escape_pattern(uri)


def escape_pattern(location: str) -> str:
    return re.sub(r"([\[\]{}*?\\])", r"\\\1", location)


def is_uri(location: str) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]+:/", location) is not None


def hadoop_path(context: "SparkContext", location: str) -> tuple[Any, Any]:
    """Hadoop's FileSystem and Path for a URI or a local path."""
    jvm: Any = context._jvm
    uri = location if is_uri(location) else f"file://{Path(location).absolute().as_posix()}"
    path = jvm.org.apache.hadoop.fs.Path(uri)
    return path.getFileSystem(context._jsc.hadoopConfiguration()), path


def list_local(source: str) -> list[GraphFile]:
    """The file itself, the parts in a folder, or the matches of a pattern."""
    matches = [source] if Path(source).exists() else sorted(glob.glob(source))
    if not matches:
        raise CcfError(f"{source}: no such file or folder.")
    paths = [path for match in matches for path in _walk_local(Path(match))]
    files = [GraphFile(str(path), str(path.resolve()), path.stat().st_size) for path in paths]
    return _at_least_one(files, source)


def list_remote(context: "SparkContext", source: str) -> list[GraphFile]:
    filesystem, pattern = hadoop_path(context, source)
    matches = filesystem.globStatus(pattern)
    if not matches:
        raise CcfError(f"{source}: no such file or folder.")
    files = [file for status in matches for file in _walk_remote(filesystem, status)]
    return _at_least_one(sorted(files, key=lambda file: file.name), source)


def open_remote(context: "SparkContext", file: GraphFile) -> IO[bytes]:
    filesystem, path = hadoop_path(context, file.location)
    return io.BufferedReader(_HadoopStream(filesystem.open(path)), 2**16)


def _is_part(name: str) -> bool:
    return not name.startswith(("_", "."))  # Hadoop's rule: _SUCCESS and checksums are not data


def _walk_local(path: Path) -> Iterator[Path]:
    if path.is_dir():
        for child in sorted(path.iterdir()):
            if _is_part(child.name):
                yield from _walk_local(child)
    elif path.is_file():
        yield path
    else:
        raise CcfError(f"{path} is not a regular file. Save the pipe's data to a file first.")


def _walk_remote(filesystem: Any, status: Any) -> Iterator[GraphFile]:
    if status.isDirectory():
        for child in filesystem.listStatus(status.getPath()):
            if _is_part(child.getPath().getName()):
                yield from _walk_remote(filesystem, child)
    else:
        uri = status.getPath().toString()
        yield GraphFile(uri, uri, status.getLen())


def _at_least_one(files: list[GraphFile], source: str) -> list[GraphFile]:
    if not files:
        raise CcfError(f"{source} is a folder with no files in it.")
    return files


class _HadoopStream(io.RawIOBase):
    """A Hadoop input stream as a Python file, for looking at a file's first lines."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.readNBytes(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (int(self._stream.getPos()) if whence == io.SEEK_CUR else 0)
        self._stream.seek(position)
        return position

    def close(self) -> None:
        if not self.closed:
            self._stream.close()
        super().close()
