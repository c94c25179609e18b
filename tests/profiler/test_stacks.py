"""The Python sampler, with no Spark."""

import json
import pickle
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparklog.profiler.driver import DriverSampler
from sparklog.profiler.sampling import Sampler, Totals
from sparklog.profiler.shipping import WithSampler
from sparklog.profiler.stacks import stack_of
from tests.profiler.lines import line_of

LONG = list(range(200_000))


def searching():
    found = []
    for number in range(150):
        if number + len(LONG) not in LONG:  # searching
            found.append(number)


def multiplying():
    values = np.ones((150, 150), object)
    for _ in range(6):
        product = values @ values  # multiplying
        product.max(axis=1)


def growing():
    grown, passes = [], 0
    for number in range(12_000):
        grown = grown + [number]  # noqa: RUF005  # growing
        passes += 2


def sleeping():
    time.sleep(0.3)  # sleeping


def printing():
    for _ in range(12):
        json.dumps(LONG)  # printing


@pytest.mark.parametrize(
    ("work", "callee"),
    [
        *((searching, "operator.in"), (sleeping, "time.sleep"), (printing, "json.dumps")),
        *((multiplying, None), (growing, None)),
    ],
)
def test_the_time_goes_to_the_line_and_to_what_it_called(work, callee):
    totals, errors = Totals(), []

    def take(frames, ms, cpu_ms):
        for stack in map(stack_of, frames.values()):
            places = [at for at, it in enumerate(stack) if not isinstance(it, str)]
            if places and stack[places[-1]][3] == work.__name__:
                totals.add((stack[places[-1]][2], *stack[places[-1] + 1 :][:1]), ms, cpu_ms)

    sampler = Sampler(take, errors.append)
    sampler.start()
    sampler.resume()
    work()
    sampler.pause()
    wanted = line_of(__file__, work.__name__), *filter(None, [callee])
    assert errors == [] and totals[wanted][0] >= 0.8 * sum(ms for ms, _ in totals.values())


@given(st.lists(st.floats(0.1, 1000), min_size=1, max_size=600), st.floats(0, 500))
def test_thinning_keeps_the_time_and_bounds_the_rows(times, least_ms):
    totals = Totals()
    for number, ms in enumerate(times):
        totals.add((str(number),), ms, 0)
    kept = list(totals.thinned(least_ms))
    assert sum(ms for _, ms, _ in kept) == pytest.approx(sum(times)) and len(kept) <= 201


def test_a_command_arrives_unchanged_where_the_sampler_cannot_start(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspark", None)
    assert pickle.loads(pickle.dumps(WithSampler((len, "long")))) == (len, "long")


def test_a_daemon_module_of_the_users_is_no_part_of_a_task():
    def udf():
        return stack_of(sys._getframe())

    worker = {"__name__": "pyspark.worker"}
    exec(compile("def main(work): return work()", "pyspark/worker.py", "exec"), worker)
    assert [it[3] for it in worker["main"](udf) if not isinstance(it, str)] == ["udf"]


def test_a_c_call_that_holds_the_gil_lies_within_its_window(monkeypatch):
    monkeypatch.setattr(Sampler, "start", lambda sampler: None)
    monkeypatch.setattr(sys, "setswitchinterval", lambda seconds: None)
    driver = DriverSampler()
    time.sleep(0.4)
    assert driver.take_windows() == []  # as another thread does, before the sampler gets its turn
    driver._take({1: sys._getframe()}, 400, 400)
    [window] = driver.take_windows()
    assert window.end_ms - window.start_ms >= 399 and len(window.totals) == 1
