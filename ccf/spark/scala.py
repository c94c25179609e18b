"""Compile ccf's Scala with the compiler in Spark's jars, and call it from a running session."""

import hashlib
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from pyspark import RDD, SparkContext
from pyspark.serializers import NoOpSerializer
from pyspark.sql import SparkSession

from ccf.errors import CcfError
from ccf.spark.pairs import Pairs, block_from_bytes, block_to_bytes
from ccf.terminal import say

_SOURCES = Path(__file__).parents[1] / "scala"
_loaders: WeakKeyDictionary[SparkContext, Any] = WeakKeyDictionary()


def attach(spark: SparkSession) -> None:
    """Make the compiled classes known to the executors and to this thread of the driver."""
    context = spark.sparkContext
    java: Any = context._jvm
    thread = java.Thread.currentThread()
    if context not in _loaders:
        jar = compiled_jar(context)
        context._jsc.addJar(jar.as_uri())
        gateway: Any = context._gateway
        urls = gateway.new_array(java.java.net.URL, 1)
        urls[0] = java.java.net.URL(jar.as_uri())
        _loaders[context] = java.java.net.URLClassLoader(urls, thread.getContextClassLoader())
    thread.setContextClassLoader(_loaders[context])  # Spark looks up a closure's class there


def new(spark: SparkSession, class_name: str) -> Any:
    return _loaders[spark.sparkContext].loadClass(class_name).newInstance()


def to_java(pairs: Pairs) -> Any:
    """A JavaRDD of (Long, Long)."""
    packed = pairs.blocks().map(block_to_bytes)
    blocks = _loaders[packed.context].loadClass("ccf.Blocks").newInstance()
    return blocks.unpack(packed._reserialize(NoOpSerializer())._jrdd)


def from_java(spark: SparkSession, tuples: Any) -> Pairs:
    packed: RDD[bytes] = RDD(
        new(spark, "ccf.Blocks").pack(tuples), spark.sparkContext, NoOpSerializer()
    )
    return Pairs(packed.map(block_from_bytes))


def compiled_jar(context: SparkContext) -> Path:
    """The cached jar for these sources and this Spark, compiled first if there is none."""
    java: Any = context._jvm
    sources = sorted(_SOURCES.glob("*.scala"))
    versions = f"{context.version} {java.scala.util.Properties.versionNumberString()}"
    digest = hashlib.sha256(b"\0".join([versions.encode(), *map(Path.read_bytes, sources)]))
    jar = _cache_folder() / f"ccf-{digest.hexdigest()[:16]}.jar"
    if jar.exists():
        return jar
    say("Compiling ccf's Scala code. This is needed only once.")
    launcher = Path(java.System.getProperty("java.home"), "bin", "java")
    compiler = ["-cp", java.System.getProperty("java.class.path"), "scala.tools.nsc.Main"]
    with tempfile.TemporaryDirectory(dir=jar.parent) as folder:
        draft = Path(folder, jar.name)  # so that another run never sees half a jar
        command = [launcher, "-XX:TieredStopAtLevel=1", *compiler, "-usejavacp", "-d", draft]
        # The compiler takes folders in its working directory for packages, ccf/scala among them.
        done = subprocess.run(
            [*command, *sources], cwd=folder, capture_output=True, text=True, check=False
        )
        if done.returncode:
            raise CcfError(f"The Scala compiler failed: {(done.stdout + done.stderr)[:1000]}")
        draft.replace(jar)
    return jar


def _cache_folder() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ccf").absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="ccf-"))  # some clusters give a job no home
    return folder if os.access(folder, os.W_OK) else Path(tempfile.mkdtemp(prefix="ccf-"))
