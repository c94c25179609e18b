"""Python workers: getting ccf's code to them, and keeping their tasks cheap."""

import gc

from pyspark import cloudpickle

import ccf


def ship_code() -> None:
    """Send ccf's functions along with each task, so that executors need no copy of it."""
    cloudpickle.register_pickle_by_value(ccf)


def settle_worker() -> None:
    """PySpark collects garbage after every task. Spare it the modules, which are most of it."""
    if not gc.get_freeze_count():
        gc.freeze()
