"""Where a condition may move to, and how a plan's expressions are quoted."""

import pytest

from sparklog.plans.columns import moved_below
from sparklog.plans.operators import type_of
from sparklog.plans.parsing import parse
from sparklog.plans.plan import plan_of
from sparklog.plans.quoting import quoted, work_in_words
from sparklog.plans.steps import step_of

SCAN = "FileScan parquet [k#1,v#2]"
WINDOW = "Window [lag(v#2, -1, null) windowspecdefinition(k#1, v#2 ASC NULLS FIRST) AS before#3]"


def chain(*lines, text=""):
    """Each operator feeds the one before it."""
    names = [line.partition(" ")[0].partition("(")[0] for line in lines]
    nodes = [
        (type_of(name)(at, name, line), at - 1 if at else None)
        for at, (name, line) in enumerate(zip(names, lines, strict=True))
    ]
    return plan_of(0, nodes, text).operators


@pytest.mark.parametrize(
    ("line", "column", "below"),
    [
        (f"{WINDOW}, [k#1], [v#2 ASC NULLS FIRST]", 1, {1}),
        (
            f"{WINDOW}, [k#1], [v#2 ASC NULLS FIRST]",
            2,
            None,
        ),  # each row would get another neighbour
        (f"{WINDOW}, [k#1 ASC NULLS FIRST]", 1, None),  # that list is its order
        ("HashAggregate(keys=[k#1], functions=[sum(v#2)])", 1, {1}),
        ("HashAggregate(keys=[k#1], functions=[sum(v#2)])", 3, None),
        ("Project [k#1 AS key#3, md5(v#2) AS digest#4]", 3, {1}),
        ("Project [k#1 AS key#3, md5(v#2) AS digest#4]", 4, None),
        ("Project [k#1, rand(7) AS luck#3]", 3, None),
        ("Project [k#1, ... 9 more fields]", 3, None),
        ("BatchEvalPython [score(v#2)#3], [pythonUDF0#4]", 1, {1}),
        ("BatchEvalPython [score(v#2)#3], [pythonUDF0#4]", 4, None),
        ("Generate explode(v#2), [k#1], false, [col#3]", 1, {1}),
        ("Generate explode(v#2), [k#1], false, [col#3]", 3, None),
        ("GlobalLimit 10, 0", 1, None),
    ],
)
def test_a_condition_moves_down_only_where_the_result_stays(line, column, below):
    operator, scan = chain(line, SCAN)
    assert moved_below(operator, {column}) == (below and (scan, below))


@pytest.mark.parametrize(
    ("origin", "owner"), [("ENSURE_REQUIREMENTS", 0), ("REPARTITION_BY_COL", 2)]
)
def test_a_shuffle_belongs_to_the_window_that_needs_it_unless_the_user_asked(origin, owner):
    operators = chain(
        f"{WINDOW}, [k#1], [v#2 ASC NULLS FIRST]",
        "Sort [k#1 ASC NULLS FIRST], false, 0",
        f"Exchange hashpartitioning(k#1, 4), {origin}, [plan_id=1]",
        SCAN,
    )
    assert [step_of(it).operator_id for it in operators] == [0, 0, owner, 3]
    assert work_in_words(operators[0]) == "lag(v, -1, null) for each k"


def test_an_aggregate_gets_its_results_from_the_plans_text():
    text = (
        "(2) HashAggregate\nFunctions [1]: [max(v#2)]\nAggregate Attributes [1]: [max(v#2)#3]\n"
        "Results [1]: [md5(max(v#2)#3) AS digest#4]\n"
    )
    [aggregate, _] = chain("HashAggregate(keys=[], functions=[max(v#2)])", SCAN, text=text)
    assert [it.function for it in aggregate.results.calls()] == ["md5"]


def test_a_function_that_spark_runs_through_a_class_is_quoted_by_its_name():
    text = "sha2(invoke(StructsToJsonEvaluator(Map(),Some(UTC)).evaluate(struct(k, k#1))), 256)"
    assert quoted(parse(text)) == "sha2(invoke(to_json(struct(k))), 256)"
