import pytest

import ccf
from tests.ccf import graphs, oracle


def test_a_users_dataframe_and_session(spark):
    edges = graphs.awkward_edges()
    frame = spark.createDataFrame([(0.5, *edge) for edge in edges], "weight double, u long, v long")
    before = graphs.cached_rdds(spark)

    result = ccf.connected_components(frame, "u", "v", partitions=3)

    assert result.columns == ["node", "component"]
    assert sorted(map(tuple, result.collect())) == sorted(oracle.components(edges).items())
    assert len(graphs.cached_rdds(spark) - before) == 1  # the result
    assert spark.conf.get("spark.sql.shuffle.partitions") == "2"


def test_text_ids_with_another_engine(spark):
    edges = [("b", "a"), ("é", "b"), ("10", "9"), ("alone", "alone"), ("Z", "tab\there")]
    frame = spark.createDataFrame(edges, ["src", "dst"])
    result = ccf.connected_components(frame, engine="graphx")
    assert dict(map(tuple, result.collect())) == oracle.components(edges)


@pytest.mark.parametrize(
    ("query", "columns", "cause"),
    [
        ("SELECT * FROM VALUES (1, 2), (3, NULL)", (), r"null in 1 of the edges.*\(3, None\)"),
        ("SELECT 1 AS a, 'x' AS b", (), r"a \(int\) and b \(string\)"),
        ("SELECT 1 AS a", (), "fewer than two columns"),
        ("SELECT 1 AS a, 2 AS b", ("a", "c"), "no column 'c'"),
    ],
)
def test_a_wrong_dataframe_is_refused(spark, query, columns, cause):
    with pytest.raises(ccf.CcfError, match=cause):
        ccf.connected_components(spark.sql(query), *columns)
