"""Marks are a stored format: this log was written with version 1, and must always read the same."""

import json

import pytest

from tests.helpers import events, of_type, one, rows, stored


@pytest.fixture(scope="module")
def con(tmp_path_factory):
    with stored(tmp_path_factory.mktemp("marks"), events("marks-v1")) as con:
        yield con


def test_trials_labels_and_counters(con):
    assert rows(con, "SELECT trial, name, labels FROM trials") == [
        (1, "nightly", {"dataset": "orders", "rows": "40"}),
        (2, "frames", {}),
    ]
    assert rows(con, "SELECT iteration, name, value FROM counters ORDER BY 1") == [
        (1, "loss", 1.0),
        (2, "loss", 0.5),
    ]


def test_steps_have_their_records_and_their_planted_sleeps(con):
    query = """SELECT step, phase, records_in, records_out, method, task_ms FROM step_timings
        WHERE iteration = 2 AND records_in NOT NULL ORDER BY step"""
    group, parse, score = rows(con, query)
    assert group[:5] == ("group", "shuffle", 40, 4, "measured")
    assert parse == ("parse", "train", 40, 40, "measured", pytest.approx(40 * 10, rel=0.2))
    assert score[:5] == ("score", "train", 4, 4, "measured") and score[5] >= 4 * 50


def test_labelled_dataframe_operators_are_estimated_with_exact_records(con):
    query = (
        "SELECT phase, records_in, records_out, method FROM phase_timings "
        "WHERE phase IN ('expand', 'dedup')"
    )
    assert sorted(rows(con, query)) == [
        ("dedup", 2000, 1999, "estimated"),
        ("expand", 1000, 2000, "estimated"),
    ]


def test_driver_only_work_counts_for_its_phase(con):
    [(wall_ms, driver_ms)] = rows(
        con, "SELECT wall_ms, driver_ms FROM phase_timings WHERE phase = 'load'"
    )
    assert 300 <= wall_ms == driver_ms < 400


def test_jobs_that_only_carry_marks_are_flagged(con):
    empty = sum(not job["Stage IDs"] for job in of_type(events("marks-v1"), "JobStart"))
    assert one(con, "SELECT count(*) FROM jobs WHERE is_mark") == empty == 12
    assert rows(con, "FROM jobs SEMI JOIN job_phases USING (job_id) WHERE is_mark") == []


def test_a_run_that_dies_keeps_the_phases_that_it_finished(tmp_path):
    log = events("marks-v1")
    second = [
        job
        for job in of_type(log, "JobStart")
        if job["Properties"].get("sparklog.iteration") == "2"
    ]
    with stored(tmp_path, log[: log.index(second[-1])]) as con:
        assert rows(con, "SELECT iteration, records_in FROM step_timings WHERE step = 'parse'") == [
            (1, 40)
        ]
        assert one(con, "SELECT wall_ms FROM phase_timings WHERE iteration = 2") > 200


def test_marks_from_a_later_version_are_passed_over_with_a_warning(tmp_path):
    text = json.dumps(events("marks-v1")).replace(
        '"sparklog.version": "1"', '"sparklog.version": "99"'
    )
    with stored(tmp_path, json.loads(text)) as con:
        assert rows(con, "FROM trials") == []
        assert rows(con, "SELECT kind FROM ingest_warnings") == [("newer_marks",)]
