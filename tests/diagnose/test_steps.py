"""Plain logs of the jobs in tests/fixtures/steps/make.py."""

import pytest

from tests.helpers import FIXTURES, rows, stored

FOUND = """
    SELECT rule, evidence || advice FROM findings JOIN runs USING (run_id)
    WHERE source LIKE '%' || ? || '.zstd' ORDER BY position
"""


@pytest.fixture(scope="module")
def con(tmp_path_factory):
    with stored(tmp_path_factory.mktemp("steps"), *(FIXTURES / "steps").glob("*.zstd")) as con:
        yield con


@pytest.mark.parametrize(
    ("job", "rule", "words"),
    [
        ("top1", "costly_step", "max_by()"),
        ("rand_sample", "costly_step", "sample()"),
        ("explode_back", "costly_step", "transform()"),
        ("udf_twice", "costly_step", "asNondeterministic()"),
        ("all_columns", "costly_step", "12 columns"),
        ("pandas_agg", "costly_step", "39,999 groups"),
        ("pivot", "costly_step", "pass them"),
        ("except_all", "costly_step", "left_anti"),
        ("wide_distinct", "needless_aggregate", "remove the distinct()"),  # a key is a double
        ("shows", "needless_count", "remove the show()"),
    ],
)
def test_the_first_finding_names_the_cure(con, job, rule, words):
    first = rows(con, FOUND, job)[0]
    assert first[0] == rule and words in first[1]


def test_a_timestamp_that_becomes_a_number_is_not_taken_for_text(con):
    [(rule, words)] = rows(con, FOUND, "h_sessions")
    assert rule == "costly_line" and "Window" in words and "date" not in words
