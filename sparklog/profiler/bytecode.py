"""What a frame's instruction tells beyond its line: the C function that it called.

Python lets a sampler in only as a function starts, after a call and at the end of a loop's pass. So
the time of a slow `x in a_list` or `a @ b` would go to some later line, and is moved back here.
"""

from __future__ import annotations

import dis
from functools import lru_cache
from types import CodeType

MEMBERSHIP = "operator.in"
RETURNING = 2**31  # stands for the offset of a function that has just returned

_START = bytes([dis.opmap.get("RESUME", 255), 0])
_NAMING = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FAST", "LOAD_DEREF", "LOAD_ATTR", "LOAD_METHOD")


@lru_cache(maxsize=4096)
def blame(code: CodeType, offset: int) -> tuple[int | None, str | None]:
    """The line and the callee for a frame that stands at `offset`. None if they are not known."""
    passed = _passed(code, offset)
    line = next(filter(None, (_start(it)[0] for it in reversed(passed))), None)
    if not line:
        return None, None
    if offset != RETURNING and "BACKWARD" not in passed[-1].opname:
        return line, _callee(passed)
    return _last_operator(passed) or (line, None)


@lru_cache(maxsize=4096)
def blame_before_call(code: CodeType, offset: int) -> tuple[int | None, str | None] | None:
    """For a frame whose callee has done nothing yet: an operator on an earlier line, if any."""
    passed = _passed(code, offset)
    found = _last_operator(passed[:-1])
    return found if found and found[0] != _start(passed[-1])[0] else None


@lru_cache(maxsize=4096)
def is_start(code: CodeType, offset: int) -> bool:
    return code.co_code[offset : offset + 2] == _START


def is_call(code: CodeType, offset: int) -> bool:
    passed = _passed(code, offset)
    return bool(passed) and "CALL" in passed[-1].opname


def _last_operator(passed: list[dis.Instruction]) -> tuple[int | None, str | None] | None:
    """Of those since the sampler's last chance, the one that is likeliest to be slow."""
    found = None
    for at in range(len(passed) - 1, 0, -1):
        it = passed[at]
        if it.opname == "CONTAINS_OP":
            return _start(it)[0], MEMBERSHIP
        # One with a constant, such as `n += 1`, is seldom slow. Python 3.14 has [] among them.
        is_plain = it.argrepr == "[]" or passed[at - 1].opname in ("LOAD_CONST", "LOAD_SMALL_INT")
        if it.opname == "BINARY_OP" and not is_plain:
            found = found or (_start(it)[0], None)
        # Python does not stop for the sampler after list.append.
        is_stop = it.opname == "CALL" and not (_callee(passed[: at + 1]) or "").endswith(".append")
        if is_stop or it.opname == "FOR_ITER":
            break
    return found


def _passed(code: CodeType, offset: int) -> list[dis.Instruction]:
    return [it for it in _instructions(code) if it.offset <= offset]


@lru_cache(maxsize=256)
def _instructions(code: CodeType) -> list[dis.Instruction]:
    return list(dis.get_instructions(code))


def _start(instruction: dis.Instruction) -> tuple[int | None, int | None]:
    """Its line and column. Python before 3.11 does not keep them."""
    place = getattr(instruction, "positions", None)
    return (place.lineno, place.col_offset) if place else (None, None)


def _callee(passed: list[dis.Instruction]) -> str | None:
    """The names that begin where the call begins, such as `time.sleep`."""
    if "CALL" not in passed[-1].opname:
        return None
    start = _start(passed[-1])
    names = [it.argval for it in passed[-200:] if it.opname in _NAMING and _start(it) == start]
    return ".".join(names[-2:]) or None
