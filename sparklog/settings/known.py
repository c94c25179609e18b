"""Every setting of Spark's that sparklog reads or advises.

A test holds this table against the installed Spark 3.5 and 4.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

# What a bare number counts in. A heap's is bytes for the JVM and on a standalone cluster, and MiB
# elsewhere.
Unit = Literal["bytes", "MiB", "heap", "s", "ms"]


class Setting(NamedTuple):
    default: str | None = None  # None if it has none, or if that depends on the version
    since: int = 0  # such as 302 for Spark 3.2; 0 if it is older than 2.0
    unit: Unit | None = None
    needs: Mapping[str, str] = {}  # without these beside it, it does nothing
    risk: str = ""  # what the advised change may break


_MORE_MEMORY = "The machines must have room for that."

# A running session can change these, for its later queries.
_OF_A_SESSION = {
    "spark.sql.adaptive.advisoryPartitionSizeInBytes": Setting("64m", 300, "bytes"),
    "spark.sql.adaptive.coalescePartitions.enabled": Setting("true", 300),
    "spark.sql.adaptive.coalescePartitions.initialPartitionNum": Setting(None, 300),
    "spark.sql.adaptive.coalescePartitions.minPartitionNum": Setting(None, 300),
    "spark.sql.adaptive.coalescePartitions.minPartitionSize": Setting("1m", 302, "bytes"),
    "spark.sql.adaptive.coalescePartitions.parallelismFirst": Setting("true", 302),
    "spark.sql.adaptive.enabled": Setting("true"),
    "spark.sql.adaptive.forceOptimizeSkewedJoin": Setting("false", 303),
    "spark.sql.adaptive.skewJoin.enabled": Setting("true", 300),
    "spark.sql.adaptive.skewJoin.skewedPartitionThresholdInBytes": Setting("256m", 300, "bytes"),
    "spark.sql.autoBroadcastJoinThreshold": Setting("10m", unit="bytes"),
    "spark.sql.broadcastTimeout": Setting("300", unit="s"),
    "spark.sql.cbo.enabled": Setting("false", 202),
    "spark.sql.cbo.joinReorder.enabled": Setting(
        "false", 202, needs={"spark.sql.cbo.enabled": "true"}
    ),
    "spark.sql.codegen.factoryMode": Setting("FALLBACK", 204),
    "spark.sql.codegen.hugeMethodLimit": Setting("65535", 203),
    "spark.sql.codegen.maxFields": Setting("100", 200),
    "spark.sql.codegen.wholeStage": Setting("true", 200),
    "spark.sql.csv.parser.columnPruning.enabled": Setting("true", 204),
    "spark.sql.execution.arrow.maxRecordsPerBatch": Setting("10000", 203),
    "spark.sql.execution.arrow.pyspark.enabled": Setting(
        None, 300, risk="It needs pyarrow on the driver."
    ),
    "spark.sql.execution.combineAdjacentAggregation": Setting("true", 403),
    "spark.sql.execution.python.udf.maxRecordsPerBatch": Setting("100", 400),
    "spark.sql.execution.topKSortFallbackThreshold": Setting(None, 204),
    "spark.sql.execution.useObjectHashAggregateExec": Setting("true", 202),
    "spark.sql.files.ignoreCorruptFiles": Setting("false", 201),
    "spark.sql.files.maxPartitionBytes": Setting("128m", 200, "bytes"),
    "spark.sql.files.maxRecordsPerFile": Setting("0", 202),
    "spark.sql.inMemoryColumnarStorage.batchSize": Setting("10000"),
    "spark.sql.optimizer.excludedRules": Setting(None, 204),
    "spark.sql.optimizer.inSetConversionThreshold": Setting("10", 200),
    "spark.sql.optimizer.nestedSchemaPruning.enabled": Setting("true", 204),
    "spark.sql.orc.columnarReaderBatchSize": Setting("4096", 204),
    "spark.sql.orc.enableVectorizedReader": Setting("true", 203),
    "spark.sql.parquet.columnarReaderBatchSize": Setting("4096", 204),
    "spark.sql.parquet.compression.codec": Setting("snappy", risk="The files will be larger."),
    "spark.sql.parquet.enableVectorizedReader": Setting("true", 200),
    "spark.sql.parquet.filterPushdown": Setting("true"),
    "spark.sql.parquet.output.committer.class": Setting(),
    "spark.sql.pyspark.udf.profiler": Setting(None, 400),
    "spark.sql.shuffle.partitions": Setting("200"),
    "spark.sql.sortMergeJoinExec.buffer.spill.threshold": Setting(None, 202),
    "spark.sql.sources.commitProtocolClass": Setting(None, 201),
    "spark.sql.streaming.multipleWatermarkPolicy": Setting("min", 204),
    "spark.sql.subexpressionElimination.enabled": Setting("true"),
    "spark.sql.windowExec.buffer.in.memory.threshold": Setting("4096", 202),
    "spark.sql.windowExec.buffer.spill.threshold": Setting(None, 202),
}
# These are read when the application starts.
_OF_AN_APPLICATION = {
    "spark.blockManager.port": Setting("0"),
    "spark.cores.max": Setting(),
    "spark.decommission.enabled": Setting("false", 301),
    "spark.driver.cores": Setting("1"),
    "spark.driver.extraJavaOptions": Setting(),
    "spark.driver.maxResultSize": Setting(
        "1g", unit="bytes", risk="The driver's heap must hold that."
    ),
    "spark.driver.memory": Setting("1g", unit="heap", risk=_MORE_MEMORY),
    "spark.driver.memoryOverhead": Setting(None, 203, "MiB"),
    "spark.driver.minMemoryOverhead": Setting("384m", 400, "MiB"),
    "spark.dynamicAllocation.enabled": Setting("false"),
    "spark.dynamicAllocation.initialExecutors": Setting(),
    "spark.dynamicAllocation.maxExecutors": Setting(),
    "spark.dynamicAllocation.minExecutors": Setting(
        "0", risk="That executor is paid for while idle."
    ),
    "spark.dynamicAllocation.shuffleTracking.enabled": Setting("true", 300),
    "spark.eventLog.logStageExecutorMetrics": Setting("false", 300),
    "spark.executor.cores": Setting("1", risk="Each executor will run fewer tasks at once."),
    "spark.executor.extraJavaOptions": Setting(),
    "spark.executor.instances": Setting(),
    "spark.executor.memory": Setting("1g", unit="heap", risk=_MORE_MEMORY),
    "spark.executor.memoryOverhead": Setting(None, 203, "MiB", risk=_MORE_MEMORY),
    "spark.executor.memoryOverheadFactor": Setting("0.1", 303),
    "spark.executor.metrics.pollingInterval": Setting("0", 300, "ms"),
    "spark.executor.minMemoryOverhead": Setting("384m", 400, "MiB"),
    "spark.executor.processTreeMetrics.enabled": Setting("false", 300),
    "spark.executor.pyspark.memory": Setting(None, 204, "MiB", risk=_MORE_MEMORY),
    "spark.io.compression.codec": Setting("lz4"),
    "spark.io.compression.lz4.blockSize": Setting("32k"),
    "spark.io.compression.zstd.level": Setting("1", 203),
    "spark.kryo.classesToRegister": Setting(),
    "spark.kryoserializer.buffer.max": Setting("64m", unit="MiB"),
    "spark.locality.wait": Setting("3s", unit="ms", risk="More data will cross the network."),
    "spark.memory.fraction": Setting("0.6", risk="Less of the heap is left for your own objects."),
    "spark.memory.offHeap.enabled": Setting("false"),
    "spark.memory.offHeap.size": Setting(
        "0", unit="bytes", needs={"spark.memory.offHeap.enabled": "true"}, risk=_MORE_MEMORY
    ),
    "spark.network.timeout": Setting("120s", unit="s"),
    "spark.plugins": Setting(None, 300),
    "spark.python.worker.faulthandler.enabled": Setting("false", 302),
    "spark.python.worker.reuse": Setting("true", risk="Tasks will share their modules' globals."),
    "spark.rpc.message.maxSize": Setting("128", 200),
    "spark.shuffle.file.buffer": Setting("32k"),
    "spark.shuffle.spill.numElementsForceSpillThreshold": Setting(),
    "spark.speculation": Setting("false"),
    "spark.speculation.quantile": Setting(),
    "spark.storage.decommission.enabled": Setting(
        "false", 301, needs={"spark.decommission.enabled": "true"}
    ),
    "spark.task.cpus": Setting("1", risk="More tasks will share each heap."),
}
# Spark's core does not declare these in every version. They are read at the start too.
UNDECLARED = {
    "spark.default.parallelism": Setting(),
    "spark.executor.defaultJavaOptions": Setting(None, 300),
    "spark.kubernetes.memoryOverheadFactor": Setting("0.1", 204),
    "spark.kubernetes.namespace": Setting(),
    "spark.kubernetes.resource.type": Setting(),
    "spark.local.dir": Setting(),
    "spark.master": Setting(),
    "spark.python.profile": Setting("false"),
    "spark.python.worker.memory": Setting("512m", unit="MiB", risk=_MORE_MEMORY),
    "spark.rapids.sql.concurrentGpuTasks": Setting(),
    "spark.shuffle.io.maxRetries": Setting("3", risk="A real failure will take longer to show."),
    "spark.yarn.driver.memoryOverhead": Setting(unit="MiB"),
    "spark.yarn.executor.memoryOverhead": Setting(unit="MiB", risk=_MORE_MEMORY),
    "spark.yarn.executor.memoryOverheadFactor": Setting(),  # EMR's own
    "spark.yarn.isPython": Setting(),
    "spark.yarn.queue": Setting(),
    "spark.yarn.tags": Setting(),
}

KNOWN = _OF_A_SESSION | _OF_AN_APPLICATION | UNDECLARED


def needs_restart(key: str) -> bool:
    return key not in _OF_A_SESSION and key != "spark.rapids.sql.concurrentGpuTasks"
