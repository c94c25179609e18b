"""Times commands and watches their memory."""

import os
import platform
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from importlib.metadata import version

import psutil

SPARKLOG = (sys.executable, "-m", "sparklog")
# An installed sparklog has its bytecode, so a checkout must not be compiled again for each command.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def machine():
    packages = ", ".join(f"{name} {version(name)}" for name in ("duckdb", "pyspark", "pandas"))
    return f"{os.cpu_count()} cores, Python {platform.python_version()}, {packages}"


def seconds(*command):
    started = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.perf_counter() - started


@contextmanager
def watching_memory(pid, every_s=0.02):
    """Yields a list of samples, in MB, of a process and its children together."""
    samples, done = [0.0], threading.Event()

    def sample():
        while not done.wait(every_s):
            with suppress(psutil.Error):
                family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
                samples.append(sum(process.memory_info().rss for process in family) / 1e6)

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield samples
    finally:
        done.set()
        thread.join()


def seconds_and_peak_mb(*command, every_s=0.02):
    """Sampling takes CPU from the command, so prefer `seconds` for its time."""
    started = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with (
        subprocess.Popen(list(map(str, command)), **quiet) as process,
        watching_memory(process.pid, every_s) as mb,
    ):
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - started, max(mb)
