"""The profile of a query in SQL and in the terminal, against the logs that it comes from."""

import json

import pytest
from typer.testing import CliRunner

from sparklog.cli import app
from sparklog.cli.plan import blamed_operator, tree_lines
from sparklog.pages.query import QueryResult
from tests.built_logs import BuiltLog, node
from tests.helpers import FIXTURES, events, of_type, one, rows, stored
from tests.pages.plans import ORDERS_ROWS, self_join

DETAILS = {
    "Filter | (((isnotnull(a#1) AND (a#1 = 2)) AND isnotnull(b#2L)) AND ((b#2L + 1) > 3))": (
        "a = 2 AND (b + 1) > 3"
    ),
    "Filter | (isnotnull(a#1) AND ((a#1 = 1) OR (a#1 = 2)))": "((a = 1) OR (a = 2))",
    "Filter | ((a#1 = 1) OR (isnotnull(b#2) AND (b#2 = 2)))": (
        "(a = 1) OR (isnotnull(b) AND (b = 2))"
    ),
    "Filter | NOT (isnotnull(a#1) AND (a#1 = 2))": "NOT (isnotnull(a) AND (a = 2))",
    "Filter | isnotnull(a#1)": "isnotnull(a)",
    "BroadcastHashJoin | [a#1, coalesce(b#2, 0)], [c#3, d#4], LeftOuter, BuildRight, false": (
        "LeftOuter on a = c AND coalesce(b, 0) = d"
    ),
    "SortMergeJoin(skew=true) | [a#1], [c#3], Inner, (x#5 < y#6)": "Inner on a = c AND x < y",
    "BroadcastNestedLoopJoin | BuildRight, Cross": "Cross",
    "BroadcastNestedLoopJoin | BuildLeft, Inner, (a#1 < c#3)": "Inner on a < c",
    "CartesianProduct | (a#1 < c#3)": "a < c",
    "Exchange | RoundRobinPartitioning(2), REPARTITION_BY_NUM, [plan_id=3]": (
        "2 partitions, round robin, set by repartition()"
    ),
    "Exchange | hashpartitioning(a#1, b#2, 200), true, [id=#4]": "200 partitions, by hash of a, b",
    "Exchange | SinglePartition, ENSURE_REQUIREMENTS, [plan_id=5]": "1 partition",
    "HashAggregate | (keys=[a#1], functions=[sum(b#2)], output=[a#1, s#3])": "by a: sum(b)",
    "Exchange | RoundRobinPartitioning(1), false, [id=#6]": "1 partition",
    "Exchange | hashpartitioning(a#1, ... 9 more fields), true": "by hash of a, ... 9 more fields",
    "Exchange | rangepartitioning(a#1 ASC NULLS LAST, ORDER_DATE#2 DESC NULLS LAST, 8)": (
        "8 partitions, by range of a ASC NULLS LAST, ORDER_DATE DESC"
    ),
    "HashAggregate | (keys=[a#1], functions=[])": "by a: distinct rows",
    "Sort | [a#1 ASC NULLS FIRST, b#2 DESC NULLS LAST], true, 0": "by a, b DESC",
    "SomethingNew | of a#1": "of a",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("profile")


@pytest.fixture(scope="module")
def con(folder):
    worded = BuiltLog("worded").query(1, 2, node("Union", *map(node, DETAILS))).end(3)
    real = [FIXTURES / "queries.zstd", FIXTURES / "findings" / "exploding_join.zstd"]
    with stored(folder, self_join(), worded, *real) as con:
        yield con


def run_of(con, name):
    return one(
        con, "SELECT run_id FROM runs WHERE app_name = $1 OR source LIKE $2", name, f"%/{name}.zstd"
    )


def profile(con, name, query):
    return QueryResult(con, f"FROM query_profile('{run_of(con, name)}', {query})").rows


def test_operators_have_their_stages_rows_and_bytes_and_a_reuse_names_its_original(con):
    join, shuffle, orders, reused = profile(con, "self-join", 0)
    assert [it["parent_id"] for it in (join, shuffle, orders, reused)] == [
        None,
        *(it["operator_id"] for it in (join, shuffle, join)),
    ]
    assert [it["stage_id"] for it in (join, shuffle, orders, reused)] == [1, 0, 0, 1]
    assert (orders["detail"], orders["output_rows"]) == ("shop.orders", sum(ORDERS_ROWS))
    assert orders["filters"] == "day IN (the keys of a join) AND id > 5"
    assert reused["reuses_id"] == shuffle["operator_id"]
    for operator in (shuffle, reused):  # 180 rows were read, because both sides read them
        assert (operator["output_rows"], operator["output_bytes"]) == (90, 300)
    assert sum(it["share"] or 0 for it in (join, shuffle, orders)) == pytest.approx(1)


def test_details_say_the_keys_and_conditions_without_changing_their_meaning(con):
    assert [it["detail"] for it in profile(con, "worded", 0)[1:]] == list(DETAILS.values())


def test_a_real_plan_keeps_every_operator_that_does_work_under_its_nearest_one(con):
    plans = [it for it in events("queries") if it.get("executionId") == 2 and "sparkPlanInfo" in it]
    wrappers = ("WholeStageCodegen", "InputAdapter", "AdaptiveSparkPlan")

    def pairs(plan, above):
        name = plan["nodeName"].split()[0]
        if not name.startswith(wrappers) and not name.endswith("QueryStage"):
            yield above, name
            above = name
        for child in plan["children"]:
            yield from pairs(child, above)

    operators = profile(con, "queries", 2)
    names = {it["operator_id"]: it["name"].split()[0] for it in operators}
    found = [(names.get(it["parent_id"]), names[it["operator_id"]]) for it in operators]
    assert found == list(pairs(plans[-1]["sparkPlanInfo"], None))
    [join] = [it for it in operators if it["name"] == "BroadcastHashJoin"]
    assert join["output_rows"] == 5000  # half of 10,000 orders have one of the 50 customers


def test_a_metric_has_the_spread_of_its_tasks_and_the_drivers_has_none(con):
    query = "SELECT name, total, minimum, median, maximum FROM internal.metric_spreads(?, [0])"
    found = {
        name: rest
        for name, *rest in rows(con, f"{query} WHERE operator_id = 5", run_of(con, "self-join"))
    }
    assert found["number of output rows"] == [sum(ORDERS_ROWS), *ORDERS_ROWS]
    assert found["number of files read"] == [3, None, None, None]


def test_tables_have_their_files_rows_and_pruning(con):
    query = (
        "SELECT access, table_name, files, file_bytes, row_count, pruned_files, partition_filters"
    )
    assert rows(con, f"{query} FROM table_io WHERE run_id = ?", run_of(con, "self-join")) == [
        ("read", "shop.orders", 3, 4096, 90, 7, "day IN (the keys of a join)")
    ]
    written = sum(
        end["Task Metrics"]["Output Metrics"]["Records Written"]
        for end in of_type(events("queries"), "TaskEnd")
        if "Task Metrics" in end
    )
    query = "SELECT sum(row_count) FROM table_io WHERE run_id = ? AND access = 'write'"
    assert one(con, query, run_of(con, "queries")) == written > 0


def test_cores_add_up_to_those_held_and_their_use_to_the_tasks_time(con):
    use = "internal.core_use(?, 0, 10000, parts := 10)"
    query = f"SELECT sum(cores) FILTER (cause = 'cpu'), sum(cores) FROM {use}"
    found = rows(con, f"{query} GROUP BY part ORDER BY part", run_of(con, "self-join"))
    assert found == [(busy or None, 4) for busy in (0, 3, 2, 1, 1, 1, 1, 1, 1, 0)]


def plan_command(con, folder, name, *arguments):
    db = str(next(folder.glob("*.duckdb")))
    return CliRunner().invoke(app, ["queries", run_of(con, name), "--db", db, "--plan", *arguments])


def test_the_terminal_shows_the_same_rows_with_the_finding_on_its_operator(con, folder):
    query = "SELECT execution_id FROM findings_within(?) WHERE rule = 'exploding_join'"
    query_id = str(one(con, query, run_of(con, "exploding_join")))
    as_json = plan_command(con, folder, "exploding_join", query_id, "--format", "json")
    operators = json.loads(as_json.stdout)
    [blamed] = [it for it in operators if "A join multiplied its rows" in (it["findings"] or ())]
    printed = plan_command(con, folder, "exploding_join", query_id).stdout.splitlines()
    lines = {int(line.split()[0]): line for line in printed[3 : 3 + len(operators)]}
    assert sorted(lines) == [it["operator_id"] for it in operators]
    line = lines[blamed["operator_id"]]
    assert "Join" in line and "[finding" in line and f"{blamed['output_rows']:,}" in line


def test_the_terminal_marks_a_finding_about_a_stage_on_its_slowest_operator():
    plan = [
        {"operator_id": at, "stage_id": stage_id, "wall_ms": wall_ms}
        for at, (stage_id, wall_ms) in enumerate([(7, None), (7, 40), (7, 9), (5, 900)])
    ]
    assert blamed_operator({"operator_id": None, "stage_id": 7}, plan) == 1
    assert blamed_operator({"operator_id": 2, "stage_id": 7}, plan) == 2
    assert blamed_operator({"operator_id": None, "stage_id": 8}, plan) is None


def test_an_unknown_query_is_wrong_usage_that_names_a_real_one(con, folder):
    error = plan_command(con, folder, "self-join", "7").exception
    assert "has no query 7; its longest query is 0" in str(error)


def test_a_tree_indents_the_smaller_inputs_and_skips_what_is_not_kept():
    parents = [None, 0, 1, 2, 3, 1, 5]
    plan = [{"operator_id": at, "parent_id": it, "name": ""} for at, it in enumerate(parents)]

    def drawn(kept):
        return [f"{branch}{row['operator_id']}" for row, branch in tree_lines(plan, kept)]

    assert drawn(set(range(7))) == ["0", "1", "├─ 5", "│  6", "2", "3", "4"]
    assert drawn({0, 4, 6}) == ["0", "├─ 4", "6"]
