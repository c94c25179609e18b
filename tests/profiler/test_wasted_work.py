"""Recorded runs that waste work in one way, on a marked line."""

import pytest

from tests.helpers import FIXTURES, as_lines, events, rows, stored
from tests.profiler.lines import FIRST_OF_TRIAL, is_profile, line_of

JOB = FIXTURES / "profiles" / "wasted_work.py"
# For each trial: its rule, and words that its finding must have.
FAULTS = {
    "late_join": ("discarded_work", "join first"),
    "late_filter": ("discarded_work", "leave the filter's columns as they are?"),
    "fan_out": ("costly_step", "aggregate reviews by product_id first"),
    "self_join": ("exploding_join", "use a window"),
    "after_join": ("costly_step", "20,000 rows before the join with products"),
    "two_explodes": ("costly_step", "arrays_zip()"),
    "text_key": ("costly_step", "those columns themselves"),
    "many_sorts": ("costly_step", "3 sorts and 3 shuffles"),
    "joined_back": ("repeated_scan", "was read 6 times"),
    "sliding": ("costly_operator", "Aggregate by the slide first"),
    "random_split": ("costly_step", "pmod(xxhash64(key), 100)"),
    "searches": ("costly_operator", "searched 80 times"),
    "closure": ("costly_step", "sparkContext.broadcast()"),
    "staged": ("costly_operator", "store it as Parquet"),
    "one_task": ("low_parallelism", "coalesce(1)"),
}


@pytest.fixture(scope="module")
def profiled(tmp_path_factory):
    with stored(tmp_path_factory.mktemp("profiled"), JOB.with_suffix(".zstd")) as con:
        yield con


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    log = as_lines(it for it in events("profiles/wasted_work") if not is_profile(it))
    with stored(tmp_path_factory.mktemp("plain"), log) as con:
        yield con


@pytest.mark.parametrize("trial", FAULTS)
def test_the_first_finding_has_the_faulty_line_and_its_cure(profiled, trial):
    [(rule, _, line, _, words)] = rows(profiled, FIRST_OF_TRIAL, trial)
    assert (rule, line) == (FAULTS[trial][0], line_of(JOB, trial)) and FAULTS[trial][1] in words


@pytest.mark.parametrize("trial", FAULTS)
def test_a_plain_log_names_the_cure_too(plain, trial):
    [(rule, *_, words)] = rows(plain, FIRST_OF_TRIAL, trial)
    assert rule == FAULTS[trial][0] and FAULTS[trial][1] in words


@pytest.mark.parametrize("trial", ["needed_first", "lazy_column"])
def test_work_that_is_needed_or_never_done_is_not_called_discarded(profiled, plain, trial):
    for con in (profiled, plain):
        assert "discarded_work" not in [it[0] for it in rows(con, FIRST_OF_TRIAL, trial)]


def test_a_plain_log_quotes_a_large_step_that_no_rule_explains(plain):
    [(rule, *_, words)] = rows(plain, FIRST_OF_TRIAL, "needed_first")
    assert rule in ("costly_line", "spill") and "lag(price, -1, null) for each customer_id" in words


def first_findings(folder, fixture):
    """With the profile, and without it."""
    query = "SELECT rule, evidence || advice, code FROM findings WHERE position = 1"
    logged = events(f"profiles/{fixture}")
    for name, kept in ("profiled", logged), ("plain", [it for it in logged if not is_profile(it)]):
        (folder / name).mkdir()
        with stored(folder / name, as_lines(kept)) as con:
            yield next(iter(rows(con, query)), None)


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ("fifth04", "percentile_approx is called 19 times"),
        ("fifth07", "partitionOverwriteMode=dynamic"),
        ("fifth12", "in place of a union in a loop"),
        ("fifth19", "comparator"),
        ("fifth22", "sequence(first, last)"),
        ("fifth23", "checkpoint() wrote"),
        ("fifth24", "default accuracy"),
        ("sixth01", "the latest row before another"),
        ("sixth05", "made 100 of each"),
        ("sixth06", "ran 81 times"),
        ("sixth07", "a costly function for each element"),
        ("sixth12", "a constant array"),
        ("sixth17", "doubles each time"),
        ("sixth19", "stay a date"),
        ("sixth20", "ANALYZE TABLE ran 12 times"),
        ("sixth22", "zip_with(samples"),
        ("seventh06", "parse_url is called 22 times"),
        ("seventh12", "no value twice"),
        ("seventh13", "unset spark.task.cpus"),
        ("seventh16", "keep their elements as rows"),
    ],
)
def test_a_job_of_the_benchmark_gets_its_cure_and_a_line_that_its_writer_marked(
    tmp_path, job, words
):
    profiled, plain = first_findings(tmp_path, job)
    assert words in profiled[1] and words in plain[1]
    # The text of the recursive query stands on the lines above its call.
    assert ("spark.sql(" if job == "fifth22" else "# fault") in profiled[2]


def test_a_healthy_jobs_small_spill_is_not_promised_as_a_gain(tmp_path):
    profiled, plain = first_findings(tmp_path, "fifth03")
    assert (profiled[0], plain) == ("costly_line", None)


def test_a_task_that_took_twice_as_long_in_one_run_is_only_a_question(tmp_path):
    with stored(tmp_path, JOB.with_name("seventh04.zstd")) as con:
        query = "SELECT confidence FROM findings WHERE rule = 'straggler'"
        assert rows(con, query) == [("depends",)]


def test_a_long_list_in_the_next_query_explains_the_drivers_pause(tmp_path):
    _, plain = first_findings(tmp_path, "job05")
    assert plain[0] == "driver_time" and "email.isin()" in plain[1]


def test_an_unknown_setting_that_bears_on_a_far_slower_operator_gets_the_blame(tmp_path):
    log = as_lines(events("profiles/fourth21")).replace(b"in.memory.threshold", b"new.limit")
    log = log.replace(b"unboundedfollowing$", b"currentrow$")  # or its frame would have a cure
    with stored(tmp_path, log) as con:
        [(advice, code)] = rows(con, "SELECT advice, code FROM findings WHERE position = 1")
    assert advice.startswith("Is that setting needed?") and code.endswith("# fault")
