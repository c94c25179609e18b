"""A pool of plain Python subprocesses.

Not multiprocessing: forking is unsafe beside DuckDB's threads, and spawning runs the caller's
script again. These workers also end by themselves when we do, even by kill -9.
"""

import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from sparklog.errors import SparklogError

Result = TypeVar("Result")

_MOST_WORKERS = 16  # each takes about 60 MB, and one reader cannot feed more


def core_count() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_WORKERS)


class Workers:
    """Starts its processes on first use."""

    def __init__(self) -> None:
        self._size = core_count()
        self._threads = ThreadPoolExecutor(self._size)
        self._processes: list[subprocess.Popen[bytes]] = []
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()

    def map(
        self, function: Callable[..., Result], calls: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Results in order, reading only a few calls ahead."""
        pending: deque[Future[Result]] = deque()
        try:
            for arguments in calls:
                while len(self._processes) < self._size:
                    self._processes.append(_start())
                    self._idle.put(self._processes[-1])
                pending.append(self._threads.submit(self._call, function, arguments))
                if len(pending) > 3 * self._size:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:  # none may still be writing once we return
                if not future.cancel():
                    future.exception()

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        process = self._idle.get()
        assert process.stdin and process.stdout
        try:
            pickle.dump((function, arguments), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            result, error = pickle.load(process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError) as cause:
            raise SparklogError("a decoding process died, perhaps for want of memory") from cause
        finally:
            self._idle.put(process)
        if error:
            raise error
        return result

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(OSError), process:
                pass


def _start() -> subprocess.Popen[bytes]:
    program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
    return subprocess.Popen(
        [sys.executable, "-c", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        pipesize=2**20 if sys.platform == "linux" else -1,
    )


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000)
    requests, replies = open(0, "rb", closefd=False), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)  # a library that prints must not corrupt the replies
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), replies:
        while True:
            function, arguments = pickle.load(requests)
            reply: tuple[Any, Exception | None]
            try:
                reply = (function(*arguments), None)
            except Exception as error:
                reply = (None, error)
            pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
