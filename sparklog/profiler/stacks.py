"""Turns Python's frames into a short stack: the user's lines, and the library calls they made."""

from __future__ import annotations

import os
import re
from types import FrameType
from typing import Union

from .bytecode import RETURNING, blame, blame_before_call, is_start

Place = tuple[str, str, int, str]  # a module, its file, a line and its function
# Outermost first. A text is a function of a library.
Stack = tuple[Union[Place, str], ...]  # noqa: UP007

IN_JVM = "py4j.call"
# Installed packages that count as the user's code. "<string>" stands for `python -c`.
own_packages: set[str] = set()

_NOT_OWN = ("pyspark", "py4j", "sparklog", "sparklog_profiler")
_TO_JVM = ("py4j.", "grpc.")
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
_INSTALLED = re.compile(r"[/\\](?:(?:site|dist)-packages|python_shell|lib[/\\]python[\d.]+)[/\\]")
_PASSES_ON = re.compile(
    r"^sparklog\.profiler\.|^pyspark\.errors\.|\.(?:wrapper|wrapped|deco)$"
    r"|^pandas\.core\.(?:accessor\.f|.*\._delegate_method|ops\.common\.new_method)$"
)
_TYPED_IN = ("<stdin>", "<ipython-input-", "<command-", "<python-input-")
# The variable that holds the UDF, in each function of PySpark that calls one for every row.
_CALLERS_OF_UDFS = {
    ("pyspark.util", "wrapper"): "f",
    ("pyspark.worker", "<listcomp>"): "udf_func",
    ("pyspark.worker", "_evaluate_batch_udf"): "udf_func",
}
_MOST_FRAMES, _MOST_KEPT = 400, 16
_verdicts: dict[str, bool] = {}


def count_as_own(packages: set[str]) -> None:
    if not packages <= own_packages:
        own_packages.update(packages)
        _verdicts.clear()


def module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", ""))


def is_users(frame: FrameType) -> bool:
    verdict = _verdicts.get(frame.f_code.co_filename)
    return is_users_file(frame.f_code.co_filename, module_of(frame)) if verdict is None else verdict


def is_users_file(file: str, module: str) -> bool:
    package = module.partition(".")[0]
    if file.startswith("<"):
        verdict = file.startswith(_TYPED_IN) or file in own_packages
    elif package in _NOT_OWN or package in own_packages:
        verdict = package in own_packages
    else:
        is_installed = file.startswith(_STANDARD_LIBRARY) or bool(_INSTALLED.search(file))
        verdict = not is_installed or file in own_packages
    _verdicts[file] = verdict
    return verdict


def place_of(frame: FrameType) -> Place:
    code = frame.f_code
    return module_of(frame), code.co_filename, frame.f_lineno or code.co_firstlineno, code.co_name


def stack_of(innermost: FrameType) -> Stack:
    """With no frame of the user's, it holds only the innermost library calls."""
    earlier, caller = None, innermost.f_back
    if caller and is_start(innermost.f_code, innermost.f_lasti) and is_users(caller):
        earlier = blame_before_call(caller.f_code, caller.f_lasti)
        innermost = caller if earlier else innermost
    frames: list[FrameType] = []
    frame: FrameType | None = innermost
    while frame and len(frames) < _MOST_FRAMES:
        frames.append(frame)
        # What starts a worker is no part of a task, even if it is the user's own daemon module.
        starts_task = frame.f_code.co_name == "main" and module_of(frame) == "pyspark.worker"
        frame = None if starts_task else frame.f_back
    kept: list[Place | str] = []
    library: list[FrameType] = []
    for it in reversed(frames):
        if not is_users(it):
            library.append(it)
            continue
        kept += _names(library[:1] if kept else [])
        library = []
        if (place := place_of(it)) not in kept[-1:]:  # or recursion would fill the stack
            kept.append(place)
    if not library:
        module, file, line, function = place_of(innermost)
        blamed, callee = earlier or blame(innermost.f_code, innermost.f_lasti)
        kept[-1:] = [(module, file, blamed or line, function), *filter(None, [callee])]
    elif returned := _just_returned(innermost):
        kept += returned
    else:
        kept += _callees(_names(library)) if kept else _names(library[-2:])
    return tuple(kept[-_MOST_KEPT:])


def has_users_line(stack: Stack) -> bool:
    return not all(isinstance(it, str) for it in stack)


def _names(frames: list[FrameType]) -> list[str]:
    return [f"{module_of(it)}.{it.f_code.co_name}" for it in frames]


def _callees(names: list[str]) -> list[str]:
    """What the user called, and what that is doing now."""
    names = [it for it in names if not _PASSES_ON.search(it)] or names
    to_jvm = next((at for at, it in enumerate(names) if it.startswith(_TO_JVM)), None)
    if to_jvm is not None:
        return [*names[: min(to_jvm, 1)], IN_JVM]
    return list(dict.fromkeys([*names[:3], names[-1]]))


def _just_returned(frame: FrameType) -> list[Place | str]:
    """The end of a UDF is sampled only once Python is back in PySpark's code around it."""
    name = _CALLERS_OF_UDFS.get((module_of(frame), frame.f_code.co_name))
    function = frame.f_locals.get(name) if name else None
    function = getattr(function, "__wrapped__", function)
    code, module = getattr(function, "__code__", None), str(getattr(function, "__module__", ""))
    if not code or not is_users_file(code.co_filename, module):
        return []
    line, callee = blame(code, RETURNING)
    place = module, code.co_filename, line or code.co_firstlineno, code.co_name
    return [place, callee] if callee else [place]
