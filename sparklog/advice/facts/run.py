"""One run, as the rules see it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from sparklog.advice.facts.driver import (
    DriverSlice,
    Pause,
    by_query,
    read_driver_slices,
    read_pauses,
)
from sparklog.advice.facts.executors import Executor, HostPace, read_executors, read_host_paces
from sparklog.advice.facts.failures import Failures
from sparklog.advice.facts.lineages import SharedRdd, read_shared_rdds
from sparklog.advice.facts.phases import PhaseSlice, read_phase_slices
from sparklog.advice.facts.places import DriverTime
from sparklog.advice.facts.profile import Profile
from sparklog.advice.facts.queries import (
    Broadcast,
    Op,
    Query,
    Work,
    add_work,
    read_broadcasts,
    read_queries,
)
from sparklog.advice.facts.rows import OF_RUNS, Row, Rows
from sparklog.advice.facts.stages import Stage, read_stages
from sparklog.advice.facts.streams import Stream, read_streams
from sparklog.attribute.origins import users_call
from sparklog.plans.reading import Plans
from sparklog.settings import GIB, Settings

T = TypeVar("T")

_RUNS = f"""
SELECT
    run_id, app_name, spark_version, coalesce(duration_ms, 0), complete, exit_code,
    coalesce(first_ms, 0), coalesce(last_ms, 0), version, is_local, is_streaming, has_gaps,
    is_interactive,
    run_id IN (
        SELECT run_id FROM jobs WHERE status = 'failed'
        UNION ALL SELECT run_id FROM tasks WHERE status = 'failed' OR resubmitted
        UNION ALL SELECT run_id FROM sql_executions WHERE error_message IS NOT NULL
        UNION ALL SELECT run_id FROM streams WHERE status = 'failed'
    ),
    run_id IN (SELECT run_id FROM internal.job_places WHERE named_by = 'mark'
        UNION ALL SELECT run_id FROM internal.step_timers WHERE phase IS NOT NULL),
    run_id IN (SELECT run_id FROM internal.samples UNION ALL SELECT run_id FROM internal.origins),
    run_id IN (SELECT run_id FROM stages WHERE status IN ('active', 'failed'))
FROM runs JOIN internal.run_facts USING (run_id)
WHERE {OF_RUNS}
"""
_SETTINGS = f"""
SELECT run_id, key, coalesce(value, '') FROM environment WHERE {OF_RUNS} AND section = 'spark'
"""


@dataclass(eq=False)
class Run:
    run_id: str
    _rows: Rows
    _plans: Plans
    # These are columns of runs and of internal.run_facts.
    app_name: str | None
    spark_version: str | None
    duration_ms: int
    complete: bool
    exit_code: int | None
    first_ms: int
    last_ms: int
    version: int
    is_local: bool
    is_streaming: bool
    has_gaps: bool
    is_interactive: bool
    has_errors: bool
    has_marks: bool  # the application named its phases
    has_profile: bool
    has_open_stages: bool  # one failed, or never ended

    def __post_init__(self) -> None:
        self._worked_out: dict[Callable[..., Any], Any] = {}
        self.settings = Settings(self._rows(_SETTINGS))
        self.is_dynamic = bool(self.settings.flag("spark.dynamicAllocation.enabled"))
        self.queries: dict[int, Query] = read_queries(self._rows, self._plans)
        self.stages: dict[int, Stage] = read_stages(self._rows, self)
        if self._plans:
            add_work(self._rows, self.queries, self.stages)

    @staticmethod
    def read(run_id: str, rows: Rows, plans: Plans) -> "Run":
        [about] = rows(_RUNS)
        return Run(run_id, rows, plans, *about)

    def once(self, work_out: Callable[["Run"], T]) -> T:
        """What the function gives for this run. Several rules can share it."""
        if work_out not in self._worked_out:
            self._worked_out[work_out] = work_out(self)
        result: T = self._worked_out[work_out]
        return result

    def rows(self, query: str) -> list[Row]:
        """For a fact that only one rule needs. See rows.py."""
        return self._rows(query)

    def work_of(self, kind: type[Op]) -> Iterator[Work[Op]]:
        return (it for query in self.planned_queries for it in query.work_of(kind))

    def users_call(self, call_site: str | None) -> str | None:
        """Such as `map at etl.py:7`. None if the call site lies in a library, such as MLlib."""
        call = users_call(call_site)
        file = (call or "").rpartition(" at ")[2].rpartition(":")[0]
        return call if not file.endswith((".scala", ".java")) or file in self.users_files else None

    @cached_property
    def users_files(self) -> set[str]:
        return {it.user_line.rpartition(":")[0] for it in self.stages.values() if it.user_line}

    def driver_times(self, cause: str) -> list[DriverTime]:
        return by_query(self.driver_slices, cause)

    @cached_property
    def planned_queries(self) -> list[Query]:
        """Those whose operators' work is known."""
        return [query for query in self.queries.values() if query.work]

    @cached_property
    def platform(self) -> str | None:
        """databricks, glue, emr, dataproc, kubernetes, yarn or None."""
        keys, master = " " + " ".join(self.settings), self.settings.get("spark.master", "")
        signs = {
            "databricks": " spark.databricks.cluster" in keys
            or self.app_name == "Databricks Shell",
            "glue": " spark.glue." in keys,
            "emr": "-amzn-" in (self.spark_version or ""),
            "dataproc": "dataproc" in keys,
            "kubernetes": master.startswith("k8s"),
            "yarn": master.startswith("yarn"),
        }
        return next((name for name, holds in signs.items() if holds), None)

    @property
    def has_fixed_memory(self) -> bool:
        """The platform sizes memory by the type of the machine, and not by a setting."""
        return self.platform in ("databricks", "glue")

    @property
    def heap_setting(self) -> str:
        """The one that sizes the heap in which tasks run."""
        return "spark.driver.memory" if self.is_local else "spark.executor.memory"

    @property
    def executor_cores(self) -> int:
        """Of the largest executor."""
        return max((it.cores for it in self.executors), default=1) or 1

    @property
    def heap_bytes(self) -> int:
        return self.settings.size(self.heap_setting) or GIB

    @cached_property
    def has_time_to_spare(self) -> bool:
        """It is a stream that often waits, so quicker batches would not end it sooner."""
        waits = (it.ms for it in self.driver_slices if it.cause == "waiting_for_trigger")
        return sum(waits) >= 0.1 * self.duration_ms

    @cached_property
    def driver_slices(self) -> list[DriverSlice]:
        return read_driver_slices(self._rows)

    @cached_property
    def phase_slices(self) -> list[PhaseSlice]:
        return read_phase_slices(self._rows)

    @cached_property
    def pauses(self) -> list[Pause]:
        return read_pauses(self._rows, self)

    @cached_property
    def executors(self) -> list[Executor]:
        return read_executors(self._rows)

    @cached_property
    def host_paces(self) -> list[HostPace]:
        return read_host_paces(self._rows)

    @cached_property
    def shared_rdds(self) -> list[SharedRdd]:
        return read_shared_rdds(self._rows)

    @cached_property
    def broadcasts(self) -> list[Broadcast]:
        return read_broadcasts(self._rows) if self._plans else []

    @cached_property
    def streams(self) -> list[Stream]:
        return read_streams(self._rows) if self.is_streaming else []

    @cached_property
    def failures(self) -> Failures:
        return Failures(self._rows, self)

    @cached_property
    def profile(self) -> Profile:
        return Profile(self._rows, self)
