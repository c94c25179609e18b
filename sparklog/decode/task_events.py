"""The shapes of task events, which are nearly all of a log. Any key may be absent.

Fields are named as the staged columns that they become.
"""

from typing import Annotated, Any

from msgspec import Meta, Struct, field

Int64 = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]


def key(name: str, default: Any = None) -> Any:
    return field(name=name, default=default)


class Shape(Struct, frozen=True, gc=False):
    """Nothing decoded from JSON has a cycle, so the collector need not look."""


class Accumulable(Shape):
    """The common kind. SQL metrics are logged as text, which a lax decoder reads as numbers."""

    id: int = field(name="ID")
    name: str | None = key("Name")
    update: Int64 | None = key("Update")
    value: Int64 | None = key("Value")


class AnyAccumulable(Shape):
    id: int | None = key("ID")
    name: str | None = key("Name")
    update: Any = key("Update")
    value: Any = key("Value")


class TaskInfo(Shape):
    task_id: int = field(name="Task ID")
    task_index: int | None = key("Index")
    attempt: int | None = key("Attempt")
    partition_id: int | None = key("Partition ID")
    launched_ms: int = key("Launch Time", 0)
    finished_ms: int = key("Finish Time", 0)
    getting_result_ms: int = key("Getting Result Time", 0)
    executor_id: str | None = key("Executor ID")
    host: str | None = key("Host")
    locality: str | None = key("Locality")
    speculative: bool | None = key("Speculative")
    failed: bool | None = key("Failed")
    killed: bool | None = key("Killed")
    accumulables: tuple[Accumulable, ...] = key("Accumulables", ())


class AnyTaskInfo(TaskInfo):
    accumulables: tuple[AnyAccumulable, ...] = key("Accumulables", ())  # type: ignore[assignment]


class EndReason(Shape):
    end_reason: str | None = key("Reason")
    error_class: str | None = key("Class Name")
    description: str | None = key("Description")
    message: str | None = key("Message")
    kill_reason: str | None = key("Kill Reason")
    loss_reason: str | None = key("Loss Reason")


class PushMetrics(Shape):
    merged_corrupt_chunks: int | None = key("Corrupt Merged Block Chunks")
    merged_fetch_fallbacks: int | None = key("Merged Fetch Fallback Count")
    merged_remote_blocks: int | None = key("Merged Remote Blocks Fetched")
    merged_local_blocks: int | None = key("Merged Local Blocks Fetched")
    merged_remote_chunks: int | None = key("Merged Remote Chunks Fetched")
    merged_local_chunks: int | None = key("Merged Local Chunks Fetched")
    merged_remote_bytes: int | None = key("Merged Remote Bytes Read")
    merged_local_bytes: int | None = key("Merged Local Bytes Read")
    merged_requests_time_ms: int | None = key("Merged Remote Requests Duration")


class ShuffleRead(Shape):
    shuffle_read_local_bytes: int | None = key("Local Bytes Read")
    shuffle_read_remote_bytes: int | None = key("Remote Bytes Read")
    shuffle_read_remote_to_disk_bytes: int | None = key("Remote Bytes Read To Disk")
    shuffle_read_records: int | None = key("Total Records Read")
    shuffle_read_local_blocks: int | None = key("Local Blocks Fetched")
    shuffle_read_remote_blocks: int | None = key("Remote Blocks Fetched")
    fetch_wait_time_ms: int | None = key("Fetch Wait Time")
    remote_requests_time_ms: int | None = key("Remote Requests Duration")
    push: PushMetrics = key("Push Based Shuffle", PushMetrics())


class ShuffleWrite(Shape):
    shuffle_write_bytes: int | None = key("Shuffle Bytes Written")
    shuffle_write_records: int | None = key("Shuffle Records Written")
    shuffle_write_time_ns: int | None = key("Shuffle Write Time")


class Input(Shape):
    input_bytes: int | None = key("Bytes Read")
    input_records: int | None = key("Records Read")


class Output(Shape):
    output_bytes: int | None = key("Bytes Written")
    output_records: int | None = key("Records Written")


class TaskMetrics(Shape):
    deserialize_time_ms: int | None = key("Executor Deserialize Time")
    deserialize_cpu_time_ns: int | None = key("Executor Deserialize CPU Time")
    run_time_ms: int | None = key("Executor Run Time")
    cpu_time_ns: int | None = key("Executor CPU Time")
    gc_time_ms: int | None = key("JVM GC Time")
    result_serialization_time_ms: int | None = key("Result Serialization Time")
    result_bytes: int | None = key("Result Size")
    peak_execution_memory_bytes: int | None = key("Peak Execution Memory")
    peak_on_heap_execution_memory_bytes: int | None = key("Peak On Heap Execution Memory")
    peak_off_heap_execution_memory_bytes: int | None = key("Peak Off Heap Execution Memory")
    memory_spill_bytes: int | None = key("Memory Bytes Spilled")
    disk_spill_bytes: int | None = key("Disk Bytes Spilled")
    shuffle_read: ShuffleRead = key("Shuffle Read Metrics", ShuffleRead())
    shuffle_write: ShuffleWrite = key("Shuffle Write Metrics", ShuffleWrite())
    input: Input = key("Input Metrics", Input())
    output: Output = key("Output Metrics", Output())


class ExecutorPeaks(Shape):
    peak_heap_bytes: int | None = key("JVMHeapMemory")
    peak_off_heap_bytes: int | None = key("JVMOffHeapMemory")
    peak_python_rss_bytes: int | None = key("ProcessTreePythonRSSMemory")


class TaskStart(Shape, kw_only=True):
    stage_id: int = field(name="Stage ID")
    stage_attempt: int = key("Stage Attempt ID", 0)
    info: TaskInfo = field(name="Task Info")


class TaskEnd(TaskStart, kw_only=True):
    task_type: str | None = key("Task Type")
    reason: EndReason = key("Task End Reason", EndReason())
    metrics: TaskMetrics = key("Task Metrics", TaskMetrics())
    peaks: ExecutorPeaks = key("Task Executor Metrics", ExecutorPeaks())


class AnyTaskStart(TaskStart, kw_only=True):
    info: AnyTaskInfo = field(name="Task Info")


class AnyTaskEnd(TaskEnd, kw_only=True):
    info: AnyTaskInfo = field(name="Task Info")
