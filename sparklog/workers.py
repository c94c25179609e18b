"""A pool of plain Python subprocesses.

Not multiprocessing: forking is unsafe beside DuckDB's threads, and spawning runs the caller's
script again. These workers also end by themselves when we do, even by kill -9.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from itertools import cycle
from typing import Any, TypeVar

from sparklog.errors import SparklogError

Result = TypeVar("Result")

_MOST_WORKERS = 8  # each takes about 50 MB, and one reader cannot feed more
# Calls wait in shared memory, so that no worker is ever idle. Without it they go down a pipe, one
# at a time, as a second could block against the first one's reply.
_SLOTS = 4 if hasattr(os, "memfd_create") else 0
# Otherwise glibc hands each chunk's memory back, and the next chunk faults it in again.
_KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**26), "MALLOC_MMAP_THRESHOLD_": str(2**24)}
_LOST = (EOFError, BrokenPipeError, pickle.UnpicklingError)


class WorkerDied(SparklogError):
    """The calls that were under way are lost. The next `map` starts new workers."""


def core_count() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_WORKERS)


class Workers:
    """Starts its processes on first use."""

    def __init__(self) -> None:
        self._workers: list[_Worker] = []

    def start(self, function: Callable[..., Any]) -> None:
        """Start them ahead of `map`, and have them import the function's module."""
        self._workers = self._workers or [_Worker(function.__module__) for _ in range(core_count())]

    def map(
        self, function: Callable[..., Result], calls: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Results in order, reading only a few calls ahead."""
        pending: deque[_Worker] = deque()
        try:
            for number, arguments in enumerate(calls):
                self.start(function)
                if len(pending) == len(self._workers) * (_SLOTS or 1):
                    yield pending.popleft().receive()
                pending.append(self._workers[number % len(self._workers)])
                pending[-1].send(function, arguments)
            while pending:
                yield pending.popleft().receive()
        finally:
            # Let them finish: one killed while writing could leave half a line in a shared file.
            for worker in pending:
                with suppress(Exception):
                    worker.receive()
            if any(worker.is_lost for worker in self._workers):
                self.close()

    def close(self) -> None:
        while self._workers:
            self._workers.pop().close()


class _Worker:
    def __init__(self, module: str) -> None:
        self._slots = [os.memfd_create("sparklog") for _ in range(_SLOTS)]
        self.is_lost = False
        self._turns = cycle(self._slots)
        program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve"
        program += f"; serve({module!r})"
        self._process = subprocess.Popen(
            [sys.executable, "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=self._slots,
            pipesize=2**20 if _SLOTS else -1,
            env=os.environ | _KEEP_FREED_MEMORY,
        )

    def send(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        request: Any = (function, arguments)
        if self._slots:
            slot = next(self._turns)
            with open(slot, "r+b", closefd=False) as file:
                file.seek(0)
                pickle.dump(request, file, pickle.HIGHEST_PROTOCOL)
            request = slot
        assert self._process.stdin
        with suppress(BrokenPipeError):  # `receive` reports that
            pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()

    def receive(self) -> Any:
        assert self._process.stdout
        try:
            result, error = pickle.load(self._process.stdout)
        except _LOST as cause:
            self.is_lost = True
            raise WorkerDied("a worker process died, perhaps because memory ran out") from cause
        if error:
            raise error
        return result

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            while self._slots:
                os.close(self._slots.pop())


def serve(module: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.set_threshold(200_000)
    requests, replies = open(0, "rb", closefd=False), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)  # a library that prints must not corrupt the replies
    import_module(module)
    with suppress(*_LOST), replies:
        while True:
            request = pickle.load(requests)
            if isinstance(request, int):
                with open(request, "rb", closefd=False) as file:
                    file.seek(0)
                    request = pickle.load(file)
            reply: tuple[Any, Exception | None]
            try:
                reply = (request[0](*request[1]), None)
            except Exception as error:
                reply = (None, error)
            pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
