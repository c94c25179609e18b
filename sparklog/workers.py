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
# Otherwise glibc hands each chunk's memory back, and the next chunk faults it in again.
_KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**26), "MALLOC_MMAP_THRESHOLD_": str(2**24)}


def core_count() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_WORKERS)


class _Worker:
    """Takes one call at a time. On Linux a call travels in shared memory, which is faster."""

    def __init__(self) -> None:
        shared = [os.memfd_create("sparklog")] if hasattr(os, "memfd_create") else []
        program = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve"
        self._process = subprocess.Popen(
            [sys.executable, "-c", f"{program}; serve(*{shared})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            pass_fds=shared,
            env=os.environ | _KEEP_FREED_MEMORY,
        )
        self._shared = open(shared[0], "wb", buffering=0) if shared else None  # noqa: SIM115

    def call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        try:
            if self._shared:
                self._shared.seek(0)
                pickle.dump((function, arguments), self._shared, pickle.HIGHEST_PROTOCOL)
            pickle.dump(None if self._shared else (function, arguments), requests)
            requests.flush()
            result, error = pickle.load(replies)
        except (EOFError, OSError, pickle.UnpicklingError) as cause:
            raise SparklogError("a worker process died, perhaps for want of memory") from cause
        if error:
            raise error
        return result

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:
            if self._shared:
                self._shared.close()


class Workers:
    """Starts its processes on first use."""

    def __init__(self) -> None:
        self._size = core_count()
        self._threads = ThreadPoolExecutor(self._size)
        self._workers: list[_Worker] = []
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()

    def start(self) -> None:
        while len(self._workers) < self._size:
            self._workers.append(_Worker())
            self._idle.put(self._workers[-1])

    def map(
        self, function: Callable[..., Result], calls: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Results in order, reading only a few calls ahead."""
        pending: deque[Future[Result]] = deque()
        try:
            for arguments in calls:
                self.start()
                pending.append(self._threads.submit(self._call, function, arguments))
                if len(pending) > 2 * self._size:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:  # none may still be writing once we return
                if not future.cancel():
                    future.exception()

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        worker = self._idle.get()
        try:
            return worker.call(function, arguments)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)


def serve(shared: int | None = None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000)
    requests, replies = open(0, "rb", closefd=False), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(2, 1)  # a library that prints must not corrupt the replies
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), replies:
        while True:
            function, arguments = pickle.load(requests) or _load_shared(shared)
            reply: tuple[Any, Exception | None]
            try:
                reply = (function(*arguments), None)
            except Exception as error:
                reply = (None, error)
            pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()


def _load_shared(descriptor: Any) -> Any:
    with open(descriptor, "rb", closefd=False) as file:
        file.seek(0)
        return pickle.load(file)
