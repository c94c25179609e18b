"""A Spark driver in a process of its own, so that a sweep outlives a JVM that dies."""

import logging
import multiprocessing
import os
import signal
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ccf.errors import CcfError
from ccf.spark.options import SessionOptions
from ccf.spark.session import Session, open_session
from ccf.sweep.trial import describe

_STOP_SECONDS = 60


class DriverLostError(CcfError):
    """Spark itself failed, so its JVM is not to be trusted with another cell."""


class Driver:
    """One JVM, in which sessions follow each other."""

    def __init__(self, output: Path, timeout: float | None = None) -> None:
        """What Spark prints is added to the file `output`, to keep it out of the progress.

        A call that takes more than `timeout` seconds fails.
        """
        self._timeout = timeout
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, output))
        self._process.start()
        self._busy = False
        theirs.close()

    def open(self, name: str, options: SessionOptions) -> None:
        """Stop the session, if there is one, and start another."""
        self._ask(None, (name, options))

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        """Run `function(spark, *arguments)`. Raises CcfError if it fails."""
        self._ask(function, arguments)

    def close(self) -> None:
        """Stop Spark, which completes its event log."""
        self._pipe.close()
        if self._busy:
            self._process.terminate()
        self._process.join(_STOP_SECONDS)
        self._process.kill()  # its JVM ends when it does

    def _ask(self, function: Callable[..., object] | None, arguments: tuple[object, ...]) -> None:
        self._busy = True
        try:
            self._pipe.send((function, arguments))
            if function and not self._pipe.poll(self._timeout):
                raise DriverLostError(f"It was stopped at the timeout of {self._timeout:g} s.")
            failure = self._pipe.recv()
        except (EOFError, OSError):
            failure = DriverLostError("Spark's driver was killed, perhaps because memory ran out.")
        self._busy = False
        if failure:
            raise failure


def _session(sockets: str, name: str, options: SessionOptions) -> AbstractContextManager[Session]:
    # A JVM goes on using its first session's folder for sockets, so that must outlast them all.
    if (options.master or "local").startswith("local"):
        conf = {"spark.python.unix.domain.socket.dir": sockets, **options.conf}
        options = replace(options, conf=conf)
    return open_session(name, options)


def _serve(pipe: Connection, output: Path) -> None:
    with output.open("ab") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)
    if os.name == "posix":
        os.setpgid(0, 0)  # Ctrl-C is for the sweep, which then stops Spark in good order
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.disable()  # py4j and pyspark log a stack trace for each failure that is reported anyway
    spark: Any = None
    with (
        suppress(KeyboardInterrupt, Exception),
        TemporaryDirectory(prefix="ccf-", ignore_cleanup_errors=True) as sockets,
        ExitStack() as session,
    ):
        while True:  # until the sweep closes the pipe
            function, arguments = pipe.recv()
            failure: CcfError | None = None
            try:
                if function:
                    function(spark, *arguments)
                else:
                    session.close()
                    spark = session.enter_context(_session(sockets, *arguments)).spark
            except Exception as error:
                ours = function and isinstance(error, CcfError) and not error.__cause__
                failure = (CcfError if ours else DriverLostError)(describe(error))
            pipe.send(failure)
