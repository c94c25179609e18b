"""Rules on small plans, what a rule must document, and how findings are stored."""

import ast
import re
from dataclasses import replace

import duckdb
import pytest

import sparklog
from sparklog.advice.rules import all_rules, rule_names
from tests.helpers import FIXTURES, one, rows, run_cli, stored
from tests.operators.plans import Cases, node, parquet, pipeline

SKEW = FIXTURES / "findings" / "skew.zstd"
ROWS = 5_000_000
cases = Cases()


def projecting(*items, text=""):
    project = node(f"Project [{', '.join(items)}]", parquet(ROWS, 100))
    return cases.add(pipeline(project), 60_000, plan_text=text)


def aggregating(*functions):
    line = f"ObjectHashAggregate(keys=[a#1], functions=[{', '.join(functions)}])"
    return cases.add(node(line, pipeline(parquet(ROWS, 100)), rows=10), 60_000)


def fields(column):
    return [f"get_json_object({column}, $.f{at}) AS f{at}#{100 + at}" for at in range(5)]


OTHERS = [f"c{at}#{200 + at}" for at in range(24)]
WHOLE = f"(2) Project\nOutput [29]: [{', '.join([*OTHERS, *fields('a#1')])}]\n"
APPROXIMATE = "partial_approx_percentile(b#2, 0.5, 10000, 0, 0)"
EXPECTED = {
    projecting(*fields("a#1")): ["repeated_parsing"],
    projecting(*fields("cast(a#1 as string)")): ["repeated_parsing"],
    projecting(*OTHERS, "... 5 more fields", text=WHOLE): ["repeated_parsing"],
    projecting(*fields("a#1")[:2], *fields("b#2")[2:4]): ["costly_line"],
    aggregating(APPROXIMATE, "partial_percentile(b#2, 0.5, 1, 0, 0, false)"): ["exact_percentile"],
    aggregating(APPROXIMATE): ["costly_line"],
}


@pytest.fixture(scope="module")
def con(tmp_path_factory):
    with stored(tmp_path_factory.mktemp("judging"), *cases.logs) as con:
        yield con


@pytest.mark.parametrize("name", EXPECTED)
def test_a_variant_of_a_mistake_is_found_as_its_plain_form_is(con, name):
    query = "SELECT rule FROM findings JOIN runs USING (run_id) WHERE app_name = ?"
    assert [rule for (rule,) in rows(con, query, name)] == EXPECTED[name]


def test_a_question_is_not_promised(con):
    query = "SELECT confidence, combined_ms, advice FROM findings WHERE rule = 'exact_percentile'"
    [(confidence, combined_ms, advice)] = rows(con, query)
    assert (confidence, combined_ms) == ("depends", None) and "?" in advice


def test_a_rule_that_raises_costs_only_its_own_finding(tmp_path, monkeypatch, caplog):
    def broken(subject):
        raise ZeroDivisionError("planted")

    rules = [replace(it, judge=broken) if it.name == "gc" else it for it in all_rules()]
    monkeypatch.setattr("sparklog.advice.judging.all_rules", lambda: rules)
    with stored(tmp_path, SKEW, FIXTURES / "findings" / "gc.zstd") as con:
        found = {rule for (rule,) in rows(con, "SELECT rule FROM findings")}
    assert "skew" in found and "gc" not in found
    assert "the rule gc failed (ZeroDivisionError: planted)" in caplog.text


def test_new_rules_judge_the_stored_runs_again(tmp_path):
    sparklog.ingest(SKEW, db=(db := tmp_path / "runs.duckdb"))
    with duckdb.connect(db) as con:
        expected = rows(con, "FROM findings")
        con.execute("UPDATE internal.judged_findings SET advice = 'outdated'")
        con.execute("UPDATE internal.meta SET value = 'older' WHERE key = 'advice_version'")
    with sparklog.connect(db) as con:
        assert rows(con, "FROM findings") == expected != []
        assert one(con, "SELECT count(*) FROM explanation(?)", expected[0][0]) > 0


@pytest.mark.parametrize("rule", all_rules(), ids=rule_names())
def test_a_rule_has_a_reason_and_two_examples_and_names_real_rules(rule):
    assert re.fullmatch(r"\S.+\n\nSlow: +\S.*\nBetter: \S.*", rule.manual, re.DOTALL)
    assert {*rule.explains, *rule.yields_to} <= set(rule_names())


def test_the_command_prints_a_rules_manual(tmp_path):
    assert set(rule_names()) <= set(run_cli("rules", cwd=tmp_path).stdout.split())
    printed = run_cli("rules", "needless_sort", cwd=tmp_path).stdout
    assert "sortWithinPartitions" in ast.unparse(ast.parse(printed.partition("Better: ")[2]))
    misspelt = run_cli("rules", "skev", cwd=tmp_path)
    assert misspelt.returncode == 2 and "skew" in misspelt.stderr


def test_no_explanation_shows_a_frame_of_spark_or_py4j(fixture_logs):
    sentences = " ".join(
        it for (it,) in rows(fixture_logs, "SELECT sentence FROM internal.judged_pieces")
    )
    assert "running collect at" in sentences
    assert not re.search("NativeMethodAccessor|SparkHadoopWriter|PythonRDD|<unknown>", sentences)
