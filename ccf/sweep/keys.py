"""Check a plan's keys and values, with errors that name the key."""

import difflib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import msgspec

from ccf.errors import UsageError

Count = Annotated[int, msgspec.Meta(ge=1)]


@contextmanager
def about(key: str) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{key}: {error}") from None


def converted(key: str, value: object, kind: Any) -> Any:
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        cause = str(error).replace(" | null", "").replace("`object`", "`table`")
        varies = key.startswith("options.") and "got `array`" in cause
        hint = " Values to vary go under [matrix]." * varies
        hint += " It goes above the first table." * key.endswith((".repeats", ".timeout"))
        raise UsageError(f"{key}: {value!r} is not valid. {cause}{_choices(kind)}.{hint}") from None


def checked(prefix: str, table: Mapping[str, object], kinds: Mapping[str, Any]) -> dict[str, Any]:
    """The table's values, each as the type that its key calls for."""
    for key in table:
        require_known(prefix, key, kinds)
    return {key: converted(prefix + key, value, kinds[key]) for key, value in table.items()}


def require_known(prefix: str, key: str, known: Collection[str]) -> None:
    if key not in known:
        close = difflib.get_close_matches(key, known, 1)
        hint = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(known)}."
        raise UsageError(f"{prefix}{key}: there is no such key. {hint}")


def _choices(kind: Any) -> str:
    info = msgspec.inspect.type_info(kind)
    if isinstance(info, msgspec.inspect.LiteralType):
        return f"; choose {', '.join(map(str, info.values))}"
    return ""
