"""Gathers the profile of one SparkContext, and posts it as events."""

from __future__ import annotations

import json
import linecache
import os
import sys
import threading
from collections import defaultdict
from typing import Any

from .driver import DriverSampler
from .safety import has_failed, optional
from .sampling import Totals
from .stacks import Place, Stack

_POST_EVERY_S = 5
_MOST_BYTES = 16 * 2**20
_BYTES_FOR_A_MS = 20_000  # the more has been written, the more rare stacks are pooled
_LONGEST_CODE = 300
_SOURCE = "the text of your lines"


class Recording:
    def __init__(self, helper: Any, driver: DriverSampler, with_source: bool) -> None:
        """`helper` is an instance of Profiler.java."""
        self.helper, self._driver, self.with_source = helper, driver, with_source
        self._lock, self._posting = threading.Lock(), threading.Lock()
        self._stages: dict[int, Totals] = defaultdict(Totals)
        self._origins: list[tuple[int, Place, str, str, str]] = []
        self._origin_count = self._written_bytes = 0
        self._unsent_lines: set[tuple[str, int]] = set()
        self._sent_lines: set[tuple[str, int]] = set()
        self._names: dict[str, str] = {}
        self._folder = os.getcwd() + os.sep
        self._ended = threading.Event()
        threading.Thread(target=self._keep_posting, name="sparklog-poster", daemon=True).start()

    def add_task(self, stage_id: int, rows: list[tuple[Stack, float, float]]) -> None:
        with self._lock:
            for row in rows:
                self._stages[stage_id].add(*row)

    def add_origin(self, place: Place, kind: str, api: str, text: str) -> None:
        with self._lock:
            self._origin_count += 1
            self._origins.append((self._origin_count, place, kind, api, text))

    def name_line(self, place: Place) -> str:
        """Such as `jobs/etl.py:42`. The text of the line is posted with the next event."""
        return f"{self._file_of(place)}:{place[2]}"

    def post(self) -> None:
        with self._posting:
            event = self._event()
            if any(event.values()) and self._written_bytes < _MOST_BYTES:
                text = json.dumps(event, separators=(",", ":"))
                self._written_bytes += len(text)
                self.helper.post(text)
                if self._written_bytes >= _MOST_BYTES:
                    raise OverflowError("the profile has reached its largest size")

    def end(self) -> None:
        self._ended.set()
        try:
            self.post()
        finally:
            self.helper.finish()

    def _keep_posting(self) -> None:
        with optional("the rest of its profile"):
            while not self._ended.wait(_POST_EVERY_S * (1 + self._written_bytes / 2**18)):
                self.post()

    def _event(self) -> dict[str, list[Any]]:
        with self._lock:
            stages, self._stages = self._stages, defaultdict(Totals)
            origins, self._origins = self._origins, []
        frames: dict[str, int] = {}
        groups: list[tuple[tuple[Any, ...], Totals]] = [
            (("driver", None, it.start_ms, it.end_ms), it.totals)
            for it in self._driver.take_windows()
        ]
        groups += [(("python", stage_id, None, None), it) for stage_id, it in stages.items()]
        samples = [
            [*key, self._numbered(stack, frames), round(ms, 1), round(cpu_ms, 1)]
            for key, totals in groups
            for stack, ms, cpu_ms in totals.thinned(self._written_bytes / _BYTES_FOR_A_MS)
        ]
        made = [
            [position, kind, self._file_of(place), place[2], place[3], api, _redacted(text)]
            for position, place, kind, api, text in origins
        ]
        return {"frames": [*frames], "samples": samples, "origins": made, "lines": self._lines()}

    def _numbered(self, stack: Stack, frames: dict[str, int]) -> list[int]:
        texts = (it if isinstance(it, str) else f"{it[3]}({self.name_line(it)})" for it in stack)
        return [frames.setdefault(text, len(frames)) for text in texts]

    def _file_of(self, place: Place) -> str:
        module, path, line, _ = place
        # A worker has its own copy of a module, in a folder that Spark made up.
        if module != "__main__" and not os.path.exists(path):
            own = getattr(sys.modules.get(module), "__file__", None) or path
            path = own if os.path.basename(own) == os.path.basename(path) else path
        if path not in self._names:
            self._names[path] = _cell_name(path) or _short(path, self._folder, module)
        if (path, line) not in self._sent_lines:
            self._unsent_lines.add((path, line))
        return self._names[path]

    def _lines(self) -> list[Any]:
        lines = []
        while self._unsent_lines:
            path, number = key = self._unsent_lines.pop()
            self._sent_lines.add(key)
            code = linecache.getline(path, number).rstrip() if self.with_source else ""
            lines.append([self._names[path], number, _redacted(code)[:_LONGEST_CODE] or None])
        return lines


def _short(path: str, folder: str, module: str) -> str:
    """Its path from the job's folder. Outside that, only the folders of its package are kept."""
    whole = os.path.abspath(path)
    if path.startswith("<") or (whole.startswith(folder) and "-packages" not in whole):
        return (path if path.startswith("<") else whole[len(folder) :]).replace(os.sep, "/")
    depth = module.count(".") + 1 + path.endswith("__init__.py")
    return "/".join(whole.split(os.sep)[-depth:])


def _cell_name(path: str) -> str | None:
    """Such as `In[3]`, for the temporary file that holds a notebook's cell."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    describe = getattr(getattr(shell, "compile", None), "format_code_name", None)
    described = describe(path) if describe else None
    return str(described[1]) if described else None


def _redacted(text: str) -> str:
    """Text that cannot be checked for secrets is left out."""
    if text and not has_failed(_SOURCE):
        with optional(_SOURCE):
            if sys.version_info < (3, 11):  # noqa: UP036, since the job's Python can be older
                raise RuntimeError("to remove secrets from it, the job needs Python 3.11")
            from sparklog.redaction import redact_text

            return redact_text(text)
    return ""
