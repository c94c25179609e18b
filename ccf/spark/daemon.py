"""Starts PySpark's workers for a local session, as `spark.python.daemon.module`.

Spark has its workers import pyspark from a zip file, which Python must compile anew each time.
That is a second or two of every run. The driver's own copy is compiled already.
"""

import gc
import sys

if __name__ == "__main__":
    sys.path[:] = [entry for entry in sys.path if not entry.endswith(("pyspark.zip", "-src.zip"))]

    import numpy  # noqa: F401  (once here, instead of once in each forked worker)
    from pyspark.daemon import manager

    gc.freeze()
    manager()
