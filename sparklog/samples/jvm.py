"""What a task's stack tells: the kind of operator that was at work, and its activity."""

import re
from functools import lru_cache
from typing import NamedTuple

JVM_SAMPLES = """
SELECT run_id, stage_id, stack, sum(ms), coalesce(sum(samples), 0)
FROM internal.samples
WHERE run_id IN (SELECT unnest($run_ids)) AND kind = 'jvm' AND ms > 0
GROUP BY ALL
ORDER BY ALL
"""
WARMING_UP = "warming up the JVM"
GENERATING = "generating code"

# Operators pull rows from each other, so the innermost frame that one of these fits is at work.
_OWNERS = {
    "generated": r"GeneratedIteratorForCodegenStage\d+\.",
    "window": r"\.execution\.window\.(?!\w*Limit)",
    "top rows": r"TakeOrdered|GroupLimit|LimitIterator",
    "aggregate": r"\.execution\.aggregate\.|UnsafeFixedWidthAggregationMap|_FastHashMap",
    "sort": r"UnsafeExternalRowSorter|\.SortExec",
    "join": r"\.execution\.joins\.",
    "python": r"\.execution\.python\.|\.api\.python\.",
    "generate": r"\.GenerateExec",
    "project": r"\.execution\.Project",
    "filter": r"\.execution\.Filter",
    "user code": r"\.execution\.(?:Map(?:Partitions|Groups)Exec|ObjectOperator|CoGroupExec)",
    "cache": r"\.execution\.columnar\.|SpecificColumnarIterator|MemoryStore\.put"
    r"|BlockManager\S*doPut",
    "write": r"FileFormat(?:Data)?Writer|DataWriter\.|OutputWriter|WritingSparkTask\."
    r"|savePartition",
    "scan": r"FileScanRDD|PartitionReader|DataSourceRDD|JDBCRDD|HadoopRDD|Vectorized\w+Reader"
    r"|RecordReader|JdbcUtils\S*getNext|UnivocityParser\$\.|FileSourceScanExec",
    "shuffle read": r"ShuffleReader|ShuffleBlockFetcher|ShuffledRowRDD"
    r"|UnsafeRowSerializerInstance\S*\.(?:readSize|next|hasNext)",
    "shuffle write": r"Shuffle(?:Writer|ExternalSorter|WriteProcessor|ExchangeExec)",
}
# The first that fits any frame from the operator's inwards.
_ACTIVITIES = {
    WARMING_UP: r"<clinit>|ClassLoader\.loadClass|janino|CodeGenerator\$\.compile|forName",
    GENERATING: r"EquivalentExpressions|\.codegen\.CodegenContext|Expression\.genCode",
    "starting Python": r"createPythonWorker",
    "waiting for Python": r"ReaderInputStream\.read\n(?:sun|java)\.|PythonRunner\S*read\njava\.io",
    "waiting for shuffle data": r"ShuffleBlockFetcherIterator\.next\njava\.util\.concurrent",
    "waiting on a socket": r"Socket\w*(?:\$\w+)?\.(?:read|connect|write)|HttpURLConnection"
    r"|sun\.nio\.ch\.(?:Net|Selector)",
    "sleeping": r"Thread\.sleep",
    "waiting for a lock": r"Object\.wait|LockSupport\.park|concurrent\.locks",
    "compressing with bzip2": r"(?i)bzip2\w*Output",
    "decompressing bzip2": r"(?i)bzip2\w*Input",
    "compressing with gzip": r"Deflater|GZIPOutput|Zlib\w*Compressor",
    "decompressing gzip": r"Inflater|GZIPInput|GzipDecompressor",
    "decompressing": r"(?i)(?:zstd|lz4|snappy)\S*(?:Input|decompress|uncompress)",
    "compressing with zstd": r"(?i)zstd",
    "compressing": r"(?i)lz4|snappy|brotli|lzf",
    "encrypting": r"javax\.crypto|commons\.crypto",
    "spilling": r"\.spill\b|SpillWriter|SpillReader",
    "compiling a regular expression": r"regex\.Pattern\.(?:compile|<init>)|String\.(?:matches"
    r"|replaceAll)",
    "throwing exceptions": r"fillInStackTrace|Exception\.<init>",
    "parsing or printing dates": r"(?:Date|Timestamp)\w*Formatter|DateFormat\.|stringToTimestamp",
    "decimal arithmetic": r"java\.math\.Big|types\.Decimal\.",
    "comparing text by collation": r"icu\.text\.\w*(?:Collat|StringSearch)|CollationSpecICU",
    "parsing or printing JSON": r"(?i)jackson",
    "parsing or printing CSV": r"(?i)univocity",
    "parsing or printing XML": r"xerces|Stax|xpath",
    "serializing objects": r"Object(?:Out|In)putStream|kryo|SizeEstimator|razorvine",
    "opening files": r"FileSystem\.(?:create|open|rename|mkdirs|setPermission)|Shell\."
    r"|newOutputWriter",
    "building a cache": r"CachedBatchSerializer|ColumnBuilder|MemoryStore\.put",
    "interpreting expressions": r"expressions\.Interpreted|\.nullSafeEval|Expression\.eval",
    "sorting": r"TimSort|RadixSort|InMemorySorter|collection\.Sorter",
}
_OWNER = re.compile("|".join(f"({it})" for it in _OWNERS.values()))
_PIPELINE = re.compile(r"CodegenStage(\d{1,9})")


class JvmSample(NamedTuple):
    """A row of JVM_SAMPLES."""

    stack: str
    ms: float
    samples: int


class Doing(NamedTuple):
    owner: str | None  # a key of _OWNERS
    pipeline: int | None  # the number of the generated code that it is in, or that called it
    inside: tuple[str, ...]  # the frames from the owner's inwards
    activity: str | None


@lru_cache(maxsize=4096)
def doing_of(stack: str) -> Doing:
    frames = [it.partition("(")[0] for it in stack.split("\n")]
    owners = ((at, _OWNER.search(frames[at])) for at in reversed(range(len(frames))))
    start, found = next((it for it in owners if it[1]), (0, None))
    inside = frames[start:]
    text = "\n".join(inside)
    pipelines = _PIPELINE.findall("\n".join(frames[max(start - 1, 0) : start + 1]))
    return Doing(
        list(_OWNERS)[(found.lastindex or 1) - 1] if found else None,
        int(pipelines[-1]) if pipelines else None,
        tuple(inside),
        next((name for name, sign in _ACTIVITIES.items() if re.search(sign, text)), None),
    )
