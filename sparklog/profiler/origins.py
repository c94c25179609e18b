"""Notes the user's line of each action, operator, expression and setting, and of a crash."""

from __future__ import annotations

import re
import threading
from collections import Counter
from traceback import walk_tb
from types import FrameType
from typing import Any

from .recording import Recording
from .settings import bears_on_speed, lines_with_keys
from .stacks import Place, is_users, module_of, place_of

_CALL_SITE = "callSite.short"
_BUILDS_EXPRESSIONS = re.compile(r"pyspark\.sql\.(?:classic\.)?(?:functions|column|window|udf)\b")
_DECORATORS = ("wrapper", "wrapped", "deco", "inner", "_api", "__get__")
_PLAIN = ("col", "column", "lit", "alias", "asc", "desc")
# The JVM's methods that keep a DataFrame's rows. They make no new operator in its own plan.
_KEEPING = ("cache", "persist")
_MOST_FOR_A_LINE = 8  # the later passes of a loop are like its first
_MOST_CHARS = 4 * 2**20


class _Thread(threading.local):
    def __init__(self) -> None:
        self.is_inside = False  # the profiler itself is calling the JVM
        self.call_site: str | None = None
        self.has_own_call_site = False
        self.columns: dict[tuple[Place, str], Any] = {}


class Origins:
    def __init__(self, recording: Recording, java_context: Any, has_pinned_threads: bool) -> None:
        self._recording, self._context = recording, java_context
        # Without pinned threads, a call may run on any of the JVM's, and would get another's line.
        self.sets_call_sites = has_pinned_threads
        self._thread = _Thread()
        self._times: Counter[tuple[Place, str]] = Counter()
        self._chars = 0
        self._keys_in_text: set[str] = set()

    def find_settings(self, frame: FrameType) -> None:
        for place, key in lines_with_keys(frame):
            self._keys_in_text.add(key)
            self._add(place, "setting", "config", key)

    def before_jvm_call(self, frame: FrameType, member: Any, arguments: tuple[Any, ...]) -> None:
        thread = self._thread
        if member.name == "setLocalProperties":  # a new thread takes its parent's call site
            thread.call_site = None
            return
        if thread.is_inside or not (call := _users_call(frame)):
            return
        place, api, module = call
        if _BUILDS_EXPRESSIONS.match(module):
            return
        is_property = member.name == "setLocalProperty" and arguments[0] == _CALL_SITE
        if is_property or member.name in ("setCallSite", "clearCallSite"):
            thread.has_own_call_site, thread.call_site = bool(arguments and arguments[-1]), None
            return
        thread.is_inside = True
        try:
            if member.name in _KEEPING and "dataframe" in module and self._wants(place, api):
                self._add(place, "cache", api, self._recording.helper.columnsOf(member.container))
            key = arguments[0] if member.name in ("set", "option") and arguments else None
            if bears_on_speed(key) and key not in self._keys_in_text and self._wants(place, api):
                self._add(place, "setting", api, str(key))
            site = f"{api or member.name} at {self._recording.name_line(place)}"
            if site != thread.call_site and self.sets_call_sites and not thread.has_own_call_site:
                self._context.setLocalProperty(_CALL_SITE, site)
                thread.call_site = site
        finally:
            thread.is_inside = False

    def on_column(self, frame: FrameType, column: Any) -> None:
        """One call makes several, for its arguments too. The last is its result."""
        call = _users_call(frame)
        if call and call[1] not in _PLAIN and (call[1][:1] != "_" or call[1] == "__call__"):
            self._thread.columns[call[0], call[1]] = column

    def on_dataframe(self, frame: FrameType, dataset: Any) -> None:
        thread = self._thread
        if thread.is_inside or not (call := _users_call(frame)):
            return
        thread.is_inside = True
        try:
            columns, thread.columns = thread.columns, {}
            for (place, api), column in columns.items():
                if self._wants(place, api):
                    self._add(
                        place,
                        "expression",
                        api,
                        column.toString()[:500].partition("(columnnode")[0],
                    )
            place, api, _ = call
            nodes = self._recording.helper.newNodes(dataset, self._wants(place, api))
            for node in filter(None, nodes.split("\n")):
                self._add(place, "operator", api, node)
        finally:
            thread.is_inside = False

    def on_crash(self, error: Exception) -> None:
        """Only its type is kept, since its message can hold the job's data."""
        own = [it for it in walk_tb(error.__traceback__) if is_users(it[0])]
        for frame, line in own[-1:]:
            module, file, _, function = place_of(frame)
            self._add((module, file, line, function), "error", "raise", type(error).__name__)

    def _wants(self, place: Place, api: str) -> bool:
        self._times[place, api] += 1
        return self._times[place, api] <= _MOST_FOR_A_LINE and self._chars < _MOST_CHARS

    def _add(self, place: Place, kind: str, api: str, text: str) -> None:
        self._chars += len(text)
        self._recording.add_origin(place, kind, api, text)


def _users_call(frame: FrameType | None) -> tuple[Place, str, str] | None:
    """The user's innermost line, the function that it called, and that function's module."""
    called = None
    while frame and not is_users(frame):
        if frame.f_code.co_name not in _DECORATORS:
            called = frame
        frame = frame.f_back
    if not frame:
        return None
    return place_of(frame), called.f_code.co_name if called else "", module_of(called or frame)
