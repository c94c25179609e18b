"""Finds the lines that set what bears on a job's speed. No value is recorded, only the key."""

from __future__ import annotations

import linecache
import re
import sys
from collections.abc import Iterator
from types import FrameType, ModuleType

from .stacks import Place, is_users, is_users_file, module_of

_SETTING = (
    r"spark\.(?:sql\.(?!catalog|hive|warehouse)|shuffle\.|io\.compression|python\.|task\."
    r"|\w+\.extraJavaOptions)[\w.]*"
)
_OPTION = (
    r"(?i:compression|maxRecordsPerFile|maxFilesPerTrigger|batchsize|isolationLevel"
    r"|(?:parquet|orc)\.\w+\.size)"
)
_KEY = re.compile(f"{_SETTING}|{_OPTION}")
_QUOTED_SETTING = re.compile(rf"""["']({_SETTING})["'=]""")
_MOST_FILES = 200


def bears_on_speed(key: object) -> bool:
    return isinstance(key, str) and bool(_KEY.fullmatch(key))


def lines_with_keys(frame: FrameType | None) -> Iterator[tuple[Place, str]]:
    """In the user's files that are loaded by now.

    A job often keeps its settings in a dict, far from the call that gives them to Spark. So they
    are looked for in the text.
    """
    files = {}
    while frame:
        if is_users(frame):
            files[frame.f_code.co_filename] = module_of(frame)
        frame = frame.f_back
    for name, module in list(sys.modules.items()):
        # A lazy module is of another type, and would import itself if it were asked.
        file = vars(module).get("__file__") if type(module) is ModuleType else None
        if isinstance(file, str) and file.endswith(".py") and is_users_file(file, name):
            files.setdefault(file, name)
    for file, name in list(files.items())[:_MOST_FILES]:
        for number, text in enumerate(linecache.getlines(file), 1):
            for key in _QUOTED_SETTING.findall(text.partition("#")[0]):
                yield (name, file, number, "<module>"), key
