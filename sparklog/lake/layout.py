"""A lake's root, in a folder or an object store, and the few operations that it needs of either.

It needs no atomic rename, lock or conditional write. A store only has to show each file whole, and
to list a file once it is written.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import fsspec

from sparklog.errors import SparklogError
from sparklog.read.client_errors import explained
from sparklog.read.remote import readable_url
from sparklog.redaction import redact_text
from sparklog.scratch import scratch_folder
from sparklog.whole_files import replacing

FORMAT_VERSION = 2

_MARKER = "_sparklog.json"
_REQUESTS_AT_ONCE = 16

Item = TypeVar("Item")
Result = TypeVar("Result")


class Lake:
    """Its methods take paths below the lake's root."""

    def __init__(self, location: str) -> None:
        self.name = redact_text(location)
        self.is_local = False
        with self._named_errors():
            url = readable_url(location) if "://" in location else os.path.abspath(location)
            self.store, root = fsspec.core.url_to_fs(url)
        self.root: str = root.rstrip("/")
        self.is_local = "file" in self.store.protocol

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        if self.is_local:  # the system's own errors name the file
            yield
            return
        try:
            with explained():
                yield
        except SparklogError as error:
            raise SparklogError(f"{self.name}: {error}") from error

    def version(self) -> int | None:
        """Its format, or None if there is no lake here. Raises if this sparklog cannot read it."""
        self.store.invalidate_cache()
        with self._named_errors():
            if not self.store.exists(f"{self.root}/{_MARKER}"):
                return None
            marker = self.store.cat_file(f"{self.root}/{_MARKER}")
        try:
            version = int(json.loads(marker)["format_version"])
        except (ValueError, LookupError, TypeError) as error:
            raise SparklogError(f"{self.name}: its {_MARKER} is damaged") from error
        if version > FORMAT_VERSION:
            raise SparklogError(
                f"{self.name}: it was written by a newer sparklog (format {version}; "
                f"this one reads up to {FORMAT_VERSION}). Upgrade sparklog to open it."
            )
        return version

    def require(self) -> int:
        """Returns its format."""
        if version := self.version():
            return version
        raise SparklogError(
            f"{self.name}: this is neither a database file nor a lake; "
            "`sparklog ingest LOG --lake FOLDER` makes a lake"
        )

    def create(self) -> None:
        with self._named_errors():
            is_file = self.store.isfile(self.root)
        if not is_file and all(name[0] in "._" for name in self.names_in("")):
            self.mark_as_current()
        elif is_file or not self.version():  # another writer may just have made it
            raise SparklogError(f"{self.name}: it is not a lake, and not empty; name a new folder")

    def mark_as_current(self) -> None:
        self.write(_MARKER, json.dumps({"format_version": FORMAT_VERSION}).encode())

    @contextmanager
    def _listing(self) -> Iterator[None]:
        """A store's client would answer from an old listing, and miss what others have written."""
        self.store.invalidate_cache()
        try:
            with self._named_errors(), suppress(FileNotFoundError):
                yield
        finally:
            self.store.invalidate_cache()

    def names_in(self, folder: str) -> list[str]:
        path = f"{self.root}/{folder}".rstrip("/")
        with self._listing():
            if self.is_local:  # fsspec would fail if one of the files went meanwhile
                return sorted(os.listdir(path))
            names = (found.removeprefix(path).strip("/") for found in self.store.ls(path, False))
            return sorted(filter(None, names))
        return []

    def files_below(self, folder: str) -> list[str]:
        with self._listing():
            found = self.store.find(f"{self.root}/{folder}")
            return [file.removeprefix(f"{self.root}/") for file in found]
        return []

    def read(self, path: str) -> bytes | None:
        with self._named_errors(), suppress(FileNotFoundError):
            return bytes(self.store.cat_file(f"{self.root}/{path}"))
        return None

    def write(self, path: str, content: bytes) -> None:
        with scratch_folder() as scratch:
            file = Path(scratch, "file")
            file.write_bytes(content)
            self.put(str(file), path)

    def put(self, local_file: str, path: str) -> None:
        """Make the file appear whole. An object store's upload does so by itself."""
        target = f"{self.root}/{path}"
        with self._named_errors():
            if self.is_local:
                with replacing(Path(target)) as partial:
                    shutil.move(local_file, partial)
                    with partial.open("r+b") as file:  # it may be about to replace other runs
                        os.fsync(file)
            elif "hdfs" in self.store.protocol:
                folder, _, name = target.rpartition("/")
                hidden = f"{folder}/.{name}.{os.urandom(6).hex()}"
                self.store.makedirs(folder, exist_ok=True)
                self.store.put_file(local_file, hidden)
                self.store.mv(hidden, target)
            else:
                self.store.put_file(local_file, target)

    def move(self, path: str, new_path: str) -> None:
        """The file is at all times in one place or both. Does nothing if it has gone already."""
        old, new = f"{self.root}/{path}", f"{self.root}/{new_path}"
        with self._named_errors(), suppress(FileNotFoundError):
            if self.is_local or "hdfs" in self.store.protocol:
                self.store.info(old)  # a file that has gone must leave no empty folder
                self.store.makedirs(new.rpartition("/")[0], exist_ok=True)
                (os.replace if self.is_local else self.store.mv)(old, new)
                return
            if "s3" in self.store.protocol:
                self.store.cp_file(old, new)
            else:  # a store's own copy need not be finished when it answers, as on Azure
                with scratch_folder() as scratch:
                    self.store.get_file(old, file := os.path.join(scratch, "file"))
                    self.store.put_file(file, new)
            self.store.rm_file(old)

    def delete(self, path: str) -> None:
        with self._named_errors(), suppress(FileNotFoundError):
            self.store.rm_file(f"{self.root}/{path}")

    def delete_folder(self, folder: str) -> None:
        if self.is_local:  # what another writer deletes meanwhile must not stop this
            shutil.rmtree(f"{self.root}/{folder}", ignore_errors=True)
            return
        with self._listing():
            self.store.rm(f"{self.root}/{folder}", recursive=True)

    def delete_if_empty(self, folder: str) -> None:
        if not self.names_in(folder):
            self.delete_folder(folder)

    def for_each(self, action: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """A request to an object store mostly waits, so several are sent at once."""
        if not self.store.async_impl:
            return list(map(action, items))
        with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as threads:
            return list(threads.map(action, items))
