"""The few places at which the profiler enters PySpark. Each lets the original run unchanged."""

from __future__ import annotations

import atexit
import os
import sys
import threading
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import Any

from .driver import DriverSampler
from .origins import Origins
from .recording import Recording
from .safety import has_failed, optional, warn
from .sampling import MEMORY_SAMPLES
from .shipping import WithSampler
from .stacks import count_as_own
from .worker import ACCUMULATOR_ID

PROFILE = "a profile"
_LINES = "the lines of its actions and operators"
_WORKERS = "samples of Python workers"


class Profiler:
    """There is one in a process. It records each SparkContext that the process makes."""

    def __init__(self) -> None:
        self._with_source = True
        self.event_log_dir = "spark-events"  # for a context that has no event log of its own
        self.on_log: Callable[[str], None] = lambda path: None
        self._process = os.getpid()
        self._context: Any = None
        self._recording: Recording | None = None
        self._origins: Origins | None = None
        self._driver = DriverSampler()
        self._has_hooks = False
        self._hook_contexts(import_module("pyspark").SparkContext)
        atexit.register(self._at_exit)

    def attach(self, context: Any, helper: Callable[[], Any] | None = None) -> None:
        if context is self._context:
            return
        self._detach()
        logger = context._jsc.sc().eventLogger()
        if logger.isEmpty():
            raise LookupError("this session writes no event log")
        self.on_log(logger.get().logWriter().logPath())
        made = helper() if helper else _compile_helper(context._jvm)
        made.attach(context._jsc.sc())
        self._context, self._recording = context, Recording(made, self._driver, self._with_source)
        is_pinned = type(context._gateway).__name__ == "ClientServer"
        self._origins = Origins(self._recording, context._jsc, is_pinned)
        count_as_own(_main_package())
        with optional("the lines of its settings"):
            self._origins.find_settings(sys._getframe())
        if not self._has_hooks:
            self._has_hooks = True
            with optional(_LINES):
                self._hook_origins()
            with optional(_WORKERS):
                self._hook_workers()

    def leave_source_out(self) -> None:
        """This cannot be undone, so that a job's own call never overrules its operator's flag."""
        self._with_source = False
        if self._recording:
            self._recording.with_source = False

    def post(self) -> None:
        """Write all that has been seen so far."""
        if self._recording:
            with optional(PROFILE):
                self._recording.post()
                self._recording.helper.flush()

    def _at_exit(self) -> None:
        # Python keeps the exception that ended it. In a shell or a notebook, that is any old one.
        error = None if hasattr(sys, "ps1") else getattr(sys, "last_value", None)
        if isinstance(error, Exception) and self._origins:
            with optional("the line of its error"):
                self._origins.on_crash(error)
        self._detach()

    def _detach(self) -> None:
        recording, self._context, self._recording, self._origins = self._recording, None, None, None
        if recording and os.getpid() == self._process:  # a fork must keep off its parent's sockets
            with optional("the end of its profile"):
                recording.end()

    def _hook_contexts(self, context_class: Any) -> None:
        do_init, initialize, stop = (
            getattr(context_class, it) for it in ("_do_init", "_initialize_context", "stop")
        )

        @wraps(do_init)
        def _do_init(context: Any, *arguments: Any, **options: Any) -> None:
            # The helper is compiled while Spark starts, which leaves a core free.
            helper = _in_background(lambda: _compile_helper(context._jvm))
            do_init(context, *arguments, **options)
            with optional(PROFILE):
                self.attach(context, helper)

        @wraps(initialize)
        def _initialize_context(context: Any, conf: Any) -> Any:
            with optional("an event log"):
                if conf.get("spark.eventLog.enabled", "").strip().lower() != "true":
                    folder = Path(self.event_log_dir).absolute()
                    folder.mkdir(parents=True, exist_ok=True)
                    if not os.access(folder, os.W_OK):
                        raise PermissionError(f"{folder} cannot be written")
                    conf.set("spark.eventLog.dir", folder.as_uri())
                    conf.set("spark.eventLog.enabled", "true")
                for key, value in MEMORY_SAMPLES.items():
                    conf.setIfMissing(key, value)
            return initialize(context, conf)

        @wraps(stop)
        def _stop(context: Any) -> None:
            if context is self._context:
                self._detach()
            stop(context)

        context_class._do_init, context_class.stop = _do_init, _stop
        context_class._initialize_context = _initialize_context

    def _hook_origins(self) -> None:
        member_class = import_module("py4j.java_gateway").JavaMember
        call = member_class.__call__

        def __call__(member: Any, *arguments: Any) -> Any:
            self._note(Origins.before_jvm_call, member, arguments)
            return call(member, *arguments)

        member_class.__call__ = __call__
        for name, note in (("Column", Origins.on_column), ("DataFrame", Origins.on_dataframe)):
            module = _module(f"sql.classic.{name.lower()}", f"sql.{name.lower()}")
            self._hook_constructor(getattr(module, name), note)
        # PySpark's own call sites are mixed up by threads, and ours take their place.
        own_sites = import_module("pyspark.traceback_utils").SCCallSiteSync
        for name in ("__enter__", "__exit__"):
            setattr(own_sites, name, self._unless_we_set_sites(getattr(own_sites, name)))

    def _unless_we_set_sites(self, method: Callable[..., None]) -> Callable[..., None]:
        def maybe(*arguments: Any) -> None:
            if not (self._origins and self._origins.sets_call_sites) or has_failed(_LINES):
                method(*arguments)

        return maybe

    def _hook_constructor(self, made_class: Any, note: Callable[..., None]) -> None:
        construct = made_class.__init__

        @wraps(construct)
        def __init__(made: Any, *arguments: Any, **options: Any) -> None:
            construct(made, *arguments, **options)
            if arguments:
                self._note(note, arguments[0])

        made_class.__init__ = __init__

    def _note(self, note: Callable[..., None], *arguments: Any) -> None:
        # This runs for every call into the JVM, and a plain try is the quickest guard.
        try:
            if (origins := self._origins) and not has_failed(_LINES):
                note(origins, sys._getframe(2), *arguments)
        except Exception as error:
            warn(_LINES, error)

    def _hook_workers(self) -> None:
        rdd = _module("core.rdd", "rdd")
        prepare = rdd._prepare_for_python_RDD

        def _prepare_for_python_RDD(context: Any, command: Any) -> Any:
            return prepare(context, WithSampler(command) if self._recording else command)

        import_module("pyspark").Accumulator(ACCUMULATOR_ID, None, self)
        for module in (rdd, _module("sql.udf", "sql.udf")):
            if hasattr(module, "_prepare_for_python_RDD"):
                module._prepare_for_python_RDD = _prepare_for_python_RDD

    def addInPlace(self, _: None, report: tuple[int, Any]) -> None:
        """PySpark calls this with each task's samples. If it raised, tasks would fail."""
        with optional(_WORKERS):
            if self._recording:
                self._recording.add_task(*report)


_profiler: Profiler | None = None


def the_profiler() -> Profiler:
    global _profiler
    _profiler = _profiler or Profiler()
    return _profiler


def post_what_is_pending() -> None:
    if _profiler:
        _profiler.post()


def _module(in_spark_4: str, in_spark_3: str) -> Any:
    try:
        return import_module(f"pyspark.{in_spark_4}")
    except ImportError:
        return import_module(f"pyspark.{in_spark_3}")


def _main_package() -> set[str]:
    """What `python -m` or `python -c` runs is the user's code, wherever it is installed."""
    main = sys.modules.get("__main__")
    name = getattr(getattr(main, "__spec__", None), "name", "").partition(".")[0]
    if sys.argv[:1] == ["-c"]:
        return {"<string>"}
    is_launcher = name.startswith(("ipykernel", "IPython", "pytest", "unittest", "pdb", "debugpy"))
    return {name, getattr(main, "__file__", name)} if name and not is_launcher else set()


def _compile_helper(jvm: Any) -> Any:
    compiler = getattr(jvm, "org.codehaus.janino.SimpleCompiler")()
    compiler.cook(Path(__file__).with_name("Profiler.java").read_text("utf-8"))
    return compiler.getClassLoader().loadClass("sparklog.Profiler").newInstance()


def _in_background(work: Callable[[], Any]) -> Callable[[], Any]:
    """Gives a function that waits for the result."""
    outcome: list[Any] = []

    def run() -> None:
        try:
            outcome.append(work())
        except Exception as error:
            outcome.append(error)

    def result() -> Any:
        if thread.ident:
            thread.join()
        else:
            run()
        if isinstance(outcome[0], Exception):
            raise outcome[0]
        return outcome[0]

    thread = threading.Thread(target=run, name="sparklog-compiler", daemon=True)
    with optional("a quick start of the profiler"):
        thread.start()
    return result
