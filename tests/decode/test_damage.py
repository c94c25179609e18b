import json

import pytest

import sparklog
from sparklog.read import limits
from tests.helpers import FIXTURES, as_lines, events, of_type, one, rows, stored, text_of, write_log


def warnings(con):
    return rows(con, "SELECT kind, regexp_replace(place, '.*, ', '') FROM ingest_warnings")


def test_a_cut_last_line_leaves_an_incomplete_run_with_all_before_it(tmp_path):
    log = events("word_count")
    kept = log[: log.index(of_type(log, "TaskEnd")[10])]
    with stored(tmp_path, as_lines(kept) + as_lines(log[len(kept) :])[:70]) as con:
        assert warnings(con) == [("cut", f"line {len(kept) + 1}")]
        assert rows(con, "SELECT complete FROM runs") == [(False,)]
        assert rows(con, "SELECT status FROM jobs") == [("running",)]
        assert rows(con, "SELECT status FROM stages ORDER BY stage_id") == [
            ("active",),
            ("pending",),
        ]
        running = len(of_type(kept, "TaskStart")) - 10
        statuses = dict(rows(con, "SELECT status, count(*) FROM tasks GROUP BY ALL"))
        assert statuses == {"succeeded": 10, "running": running}


@pytest.mark.parametrize("codec", ["lz4", "snappy", "lzf", "zstd"])
def test_a_cut_compressed_log_keeps_its_start(codec, tmp_path):
    data = (FIXTURES / f"word_count.{codec}").read_bytes()
    with stored(tmp_path, data[: len(data) * 3 // 4]) as con:
        assert [kind for kind, _ in warnings(con)] == ["cut"]
        assert not one(con, "SELECT complete FROM runs")
        assert 0 < one(con, "SELECT count(*) FROM tasks") <= 44


def test_bad_lines_in_the_middle_are_named_and_the_rest_is_kept(tmp_path):
    lines = text_of("word_count").splitlines(keepends=True)
    lines[8:8] = [b"\n\r\n", b'{"Event":"SparkListenerTaskEnd","Stage\n', b"[1]\n"]
    with stored(tmp_path, b"".join(lines)) as con:
        assert warnings(con) == [("bad_line", "line 11"), ("bad_line", "line 12")]
        assert rows(con, "SELECT complete, (SELECT count(*) FROM tasks) FROM runs") == [(True, 44)]


@pytest.mark.parametrize("kind", ["TaskEnd", "TaskStart", "StageSubmitted", "JobStart"])
def test_a_dropped_event_is_noticed_and_hides_no_work(kind, tmp_path):
    log = events("word_count")
    log.remove(of_type(log, kind)[0])
    run_time_ms = sum(end["Task Metrics"]["Executor Run Time"] for end in of_type(log, "TaskEnd"))
    with stored(tmp_path, log) as con:
        assert warnings(con) == [("dropped_events", "job 0" if kind == "JobStart" else "stage 0")]
        assert one(con, "SELECT sum(run_time_ms) FROM stage_metrics") == run_time_ms


def test_tasks_of_a_stage_with_no_events_still_count(tmp_path):
    log = [event for event in events("word_count") if "Task" in event["Event"]]
    with stored(tmp_path, log) as con:
        assert one(con, "SELECT sum(succeeded_tasks) FROM stage_metrics") == 44
        assert {kind for kind, _ in warnings(con)} == {"no_start", "dropped_events"}


def test_repeated_events_count_once(tmp_path):
    with (
        stored(tmp_path, text_of("queries")) as once,
        stored(tmp_path, text_of("queries") * 2) as twice,
    ):
        for table in ("jobs", "stages", "tasks", "accumulables", "sql_executions"):
            assert one(twice, f"SELECT count(*) FROM {table}") == one(
                once, f"SELECT count(*) FROM {table}"
            )
        assert [kind for kind, _ in warnings(twice)] == ["repeated_events"]


def test_two_applications_in_one_file_are_refused(tmp_path):
    with pytest.raises(sparklog.SparklogError, match="more than one application"):
        stored(tmp_path, text_of("queries") + text_of("streaming"))


def plan_of_depth(depth):
    start = {"Event": "org.apache.spark.sql.execution.ui.SparkListenerSQLExecutionStart"}
    line = json.dumps(start | {"executionId": 0, "time": 1, "sparkPlanInfo": "?"})
    plan = '{"nodeName":"Project","children":[' * depth + "]}" * depth
    return text_of("word_count") + line.replace('"?"', plan).encode() + b"\n"


def test_a_deep_plan_is_read_and_one_past_the_limit_is_refused(tmp_path):
    with stored(tmp_path, plan_of_depth(700)) as con:
        assert one(con, "SELECT max(depth) FROM sql_operators") == 699
    with pytest.raises(sparklog.SparklogError, match="nested deeper"):
        stored(tmp_path, plan_of_depth(100_000))


def test_a_file_of_mostly_other_text_is_refused(tmp_path):
    with pytest.raises(sparklog.SparklogError, match="lines are not Spark events"):
        stored(tmp_path, text_of("word_count") + b"INFO\n" * (limits.MAX_BAD_LINES + 1))


def test_a_field_of_an_unexpected_type_costs_only_that_field(tmp_path):
    log = events("word_count")
    for end in of_type(log, "TaskEnd"):
        end["Task Metrics"]["JVM GC Time"] = {"young": 1}
    of_type(log, "JobStart")[0]["Stage Infos"][1]["Details"] = ["a frame"]
    with stored(tmp_path, log) as con:
        assert rows(con, "SELECT count(run_time_ms), count(gc_time_ms) FROM tasks") == [(44, 0)]
        assert one(con, "SELECT count(*) FROM jobs") == 2
        found = rows(con, "SELECT kind, split_part(message, chr(39), 2) FROM ingest_warnings")
    assert sorted(found) == [
        ("odd_field", "Stage Infos.Details"),
        ("odd_field", "Task Metrics.JVM GC Time"),
    ]


def test_a_log_that_has_barely_begun_fails_alone_but_not_among_others(tmp_path):
    write_log(tmp_path / "logs/new.inprogress", events("word_count")[:1])
    with pytest.raises(sparklog.SparklogError, match="before the application starts"):
        sparklog.ingest(tmp_path / "logs", db=tmp_path / "db")
    write_log(tmp_path / "logs/old", events("word_count"))
    result = sparklog.ingest(tmp_path / "logs", db=tmp_path / "db")
    assert (len(result.runs), len(result.skipped)) == (1, 1)


def test_a_plan_larger_than_the_usual_memory_is_stored(tmp_path):
    log = events("queries")
    of_type(log, "SQLExecutionStart")[0]["physicalPlanDescription"] = "Project\n" * 12_000_000
    with stored(tmp_path, log) as con:
        assert one(con, "SELECT max(strlen(plan)) FROM sql_executions") == 8 * 12_000_000
