"""Files in object stores and on HDFS, through fsspec and each store's own client."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import fsspec

from sparklog.errors import SparklogError
from sparklog.read.client_errors import explained
from sparklog.read.files import File, Listing, is_hidden
from sparklog.read.problems import Problem, ReadError, Vanished
from sparklog.read.streams import random_access
from sparklog.redaction import redact_text

# Hadoop's names for the same stores.
_SCHEMES = {"s3a": "s3", "s3n": "s3", "abfss": "abfs", "wasb": "abfs", "wasbs": "abfs"}
_EXTRAS = {"s3": "s3", "gs": "gcs", "gcs": "gcs", "abfs": "azure", "az": "azure"}
_EXTRAS |= {"hdfs": "hdfs", "http": "http", "https": "http"}
_WILDCARD = re.compile(r"[*?\[]")
_AZURE_ACCOUNT = re.compile(r"(?:abfs|az)://[^/@]+@[^/]+")

_Details = dict[str, Any]  # what fsspec knows of one file


def readable_url(url: str) -> str:
    """The URL as fsspec knows it, once it is sure that the store's client is installed."""
    scheme, _, rest = url.partition("://")
    known_as = _SCHEMES.get(scheme.lower(), scheme.lower())
    try:
        fsspec.get_filesystem_class(known_as)
    except ImportError as error:
        extra = _EXTRAS.get(known_as)
        advice = f"install sparklog with its [{extra}] extra" if extra else str(error)
        raise SparklogError(f"to read {scheme}:// addresses, {advice}") from error
    except ValueError as error:
        raise SparklogError(f"{scheme}:// addresses cannot be read by sparklog") from error
    return f"{known_as}://{rest}"


def list_stored_files(url: str) -> Listing:
    if url.startswith(("abfs://", "az://")) and url.endswith("?"):
        # Azure's client would drop it as an empty query. No blob's name holds a backslash.
        url = url.removesuffix("?") + r"[!\]"
    with explained():
        store, path = fsspec.core.url_to_fs(url)
        store.invalidate_cache()
        matches = store.glob(path, detail=True) if _WILDCARD.search(path) else {}
        found = {} if matches else _all_under(store, path)
        if not matches and not found:
            raise FileNotFoundError
    for match, details in matches.items():
        try:
            with explained():
                found |= {match: details} if _is_file(details) else _all_under(store, match)
        except ReadError as error:
            yield Problem.from_error(_shown_name(store, match, url), error)
    # A name that the user spelt out is wanted, even if it is a hidden one.
    spelt_out = set(path.split("/"))
    for name, details in sorted(found.items()):
        if _is_file(details) and not any(map(is_hidden, set(name.split("/")) - spelt_out)):
            yield File(
                _shown_name(store, name, url),
                partial(_open_stored, store, name, details["size"]),
                details["size"],
                _version(details),
                named=name == path,
            )


def _all_under(store: Any, path: str) -> dict[str, _Details]:
    found = store.find(path, detail=True)
    # For a single file, Azure's client gives a list of names, though it was asked for details.
    if not isinstance(found, dict):
        found = {name: store.info(name) for name in found}
    # Asked for the file app-1, older versions of Google's client also give app-10.
    folder = f"{path.rstrip('/')}/"
    return {name: found[name] for name in found if not path or f"{name}/".startswith(folder)}


def _is_file(details: _Details) -> bool:
    # A store's console makes a folder as an empty object whose name ends in a slash.
    return details["type"] == "file" and not details["name"].endswith("/")


def _shown_name(store: Any, name: str, url: str) -> str:
    # Azure's client leaves out the account, but two accounts can have the same container.
    if account := _AZURE_ACCOUNT.match(url):
        return redact_text(f"{account[0]}/{name.partition('/')[2]}")
    return redact_text(str(store.unstrip_protocol(name)))


def _version(details: _Details) -> str | None:
    keys = ("ETag", "etag", "LastModified", "last_modified", "mtime")
    stamp = next((details[key] for key in keys if details.get(key)), None)
    return stamp and f"{details['size']}:{stamp}"


@contextmanager
def _open_stored(store: Any, name: str, size: int) -> Iterator[IO[bytes]]:
    with _reading():
        file = store.open(name, "rb", block_size=2**23)

    # Each read is explained by itself, since an archive stays open while other work goes on.
    def read_at(position: int, most: int) -> bytes:
        with _reading():
            if position != file.tell():
                file.seek(position)
            return bytes(file.read(most))

    with file:
        yield random_access(read_at, size)


@contextmanager
def _reading() -> Iterator[None]:
    with explained():
        try:
            yield
        except FileNotFoundError as error:
            raise Vanished from error
