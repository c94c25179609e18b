"""Runs the user's command with the profiler on, and finds the event logs that it wrote."""

import json
import os
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

from sparklog.errors import SparklogError, UsageError
from sparklog.profiler.agent import agent_jar, runs_in_jvm
from sparklog.profiler.safety import optional
from sparklog.profiler.sampling import MEMORY_SAMPLES
from sparklog.scratch import scratch_folder

_FORWARDED = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2")
_FROM_KEYBOARD = ("SIGINT", "SIGQUIT")
_CLOSING_S = 10  # a JVM outlives the Python that started it, and closes the log only then


@dataclass(frozen=True)
class Options:
    event_log_dir: str
    source: bool
    packages: list[str]


@dataclass(frozen=True)
class Outcome:
    exit_code: int  # as a shell gives it
    logs: list[str]


def launch(command: list[str], options: Options) -> Outcome:
    if not shutil.which(command[0]):
        hint = f"; try: python {command[0]}" if command[0].endswith(".py") else ""
        if " " in command[0] and shutil.which(command[0].partition(" ")[0]):
            hint = "; give it without the quotes"
        raise UsageError(f"{command[0]}: there is no such command{hint}")
    if "://" in options.event_log_dir:
        raise UsageError(
            f"{options.event_log_dir}: --event-log-dir takes a local folder. For another place, "
            "set spark.eventLog.enabled and spark.eventLog.dir in the job."
        )
    events = Path(options.event_log_dir).absolute()
    if events.exists() and not events.is_dir():
        raise SparklogError(f"{options.event_log_dir}: this is a file, not a folder for event logs")
    with scratch_folder() as name:
        folder, known = Path(name), set(events.glob("*"))
        environment = os.environ | _for_python(folder, options, events)
        if runs_in_jvm(command):
            environment |= _for_jvm(folder, command, events)
        job = subprocess.Popen(command, env=environment, close_fds=False)
        with _forwarding_signals(job):
            code = job.wait()
        listed = folder / "logs"
        paths = listed.read_text("utf-8").splitlines() if listed.exists() else []
        if not paths and runs_in_jvm(command):
            paths = sorted(map(str, set(events.glob("[!.]*")) - known))
    return Outcome(128 - code if code < 0 else code, [*filter(None, map(_closed, paths))])


def _for_python(folder: Path, options: Options, events: Path) -> dict[str, str]:
    package = Path(__file__).parents[1]
    shutil.copy(Path(__file__).with_name("startup.py"), folder / "sitecustomize.py")
    given = asdict(options) | {"event_log_dir": str(events)}
    (folder / "options.json").write_text(json.dumps(given), "utf-8")
    # Only sparklog itself is shown to the job, and none of the packages beside it.
    (folder / "packages").mkdir()
    try:
        (folder / "packages" / package.name).symlink_to(package)
    except OSError:
        shutil.copytree(package, folder / "packages" / package.name)
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.getenv("PYTHONPATH")]))}


def _for_jvm(folder: Path, command: list[str], events: Path) -> dict[str, str]:
    """These are only defaults: spark-submit's own settings and the job's come after them."""
    events.mkdir(parents=True, exist_ok=True)
    flags = ["-Dspark.eventLog.enabled=true", f"-Dspark.eventLog.dir={events.as_uri()}"]
    flags += [f"-D{key}={value}" for key, value in MEMORY_SAMPLES.items()]
    if any(word.endswith("=cluster") or word == "cluster" for word in command):
        return {}  # the driver runs elsewhere, and has neither this folder nor the agent
    with optional("a profile"):
        flags.append(f'"-javaagent:{agent_jar(command)}={folder / "logs"}"')
    return {"SPARK_SUBMIT_OPTS": " ".join([*flags, os.getenv("SPARK_SUBMIT_OPTS", "")])}


@contextmanager
def _forwarding_signals(job: subprocess.Popen[bytes]) -> Iterator[None]:
    def forward(number: int, _: object) -> None:
        # A terminal has sent Ctrl-C to the job too, and it must not get it twice.
        if not (signal.Signals(number).name in _FROM_KEYBOARD and _is_in_foreground()):
            job.send_signal(number)

    numbers = [getattr(signal, name) for name in _FORWARDED if hasattr(signal, name)]
    handlers = {number: signal.signal(number, forward) for number in numbers}
    deadline = signal.set_wakeup_fd(-1)  # the job may take as long as it needs to stop
    try:
        yield
    finally:
        signal.set_wakeup_fd(deadline)
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _is_in_foreground() -> bool:
    with suppress(OSError, AttributeError), open("/dev/tty") as terminal:
        return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    return False


def _closed(log: str) -> str | None:
    """The log's path once Spark has closed it. If Spark was killed, that of the unfinished log."""
    address = urlsplit(log)
    if address.scheme not in ("", "file"):
        return log
    path = Path(address.path if Path(address.path).parent.exists() else unquote(address.path))
    unfinished = path.with_name(f"{path.name}.inprogress")
    deadline = time.monotonic() + _CLOSING_S
    while (unfinished.exists() or any(path.glob("*.inprogress"))) and time.monotonic() < deadline:
        time.sleep(0.05)
    return next((str(it) for it in (path, unfinished) if it.exists()), None)
