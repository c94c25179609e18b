import pytest

import ccf
from ccf.engines import ENGINES
from tests.ccf import graphs, oracle
from tests.ccf.graphs import WORKED_EXAMPLE, cached_rdds, read_labels, run, write_edges

# Each option's value appears with each engine that has it.
VARIANTS = [
    {"engine": "fast"},
    {"engine": "fast", "contract": False},
    {"engine": "rdd"},
    {"engine": "rdd", "reducer": "sorted", "dedup": "distinct"},
    {"engine": "rdd", "reducer": "zip"},
    {"engine": "dataframe"},
    {"engine": "dataframe", "reducer": "udf", "dedup": "distinct"},
    {"engine": "scala-rdd"},
    {"engine": "scala-rdd", "reducer": "sorted", "dedup": "distinct"},
    {"engine": "scala-rdd", "reducer": "zip"},
    {"engine": "scala-dataframe"},
    {"engine": "scala-dataframe", "reducer": "udf", "dedup": "distinct"},
    {"engine": "pregel"},
    {"engine": "graphx"},
]


def follows_ccf(options):
    return options["engine"] not in ("pregel", "graphx") and options != {"engine": "fast"}


def check(spark, tmp_path, edges, graph=None, **options):
    graph = graph or write_edges(tmp_path / "graph.txt", edges)
    before = cached_rdds(spark)
    result = run(spark, graph, tmp_path / "out.tsv", **options)
    expected = oracle.components(edges)
    assert read_labels(tmp_path / "out.tsv") == expected
    assert result.summary.nodes == len(expected)
    assert result.summary.components == len(set(expected.values()))
    assert cached_rdds(spark) <= before
    return result


def test_the_oracle_gives_the_counts_worked_by_hand():
    assert oracle.new_pairs(WORKED_EXAMPLE) == [4, 9, 4, 0]


@pytest.mark.parametrize("options", VARIANTS, ids=lambda o: "-".join(map(str, o.values())))
def test_every_variant_equals_scipy(spark, tmp_path, options):
    edges = graphs.awkward_edges()
    result = check(spark, tmp_path, edges, **options)
    assert result.summary.largest == 200
    if follows_ccf(options):
        assert result.new_pairs == oracle.new_pairs(edges)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_graph_with_no_edges(spark, tmp_path, engine):
    assert check(spark, tmp_path, [], engine=engine).summary.largest == 0


@pytest.mark.parametrize("partitions", [1, 5])
def test_the_partition_count_changes_nothing(spark, tmp_path, partitions):
    edges = graphs.random_edges(3000, 2900, seed=partitions)
    check(spark, tmp_path, edges, partitions=partitions)
    result = check(spark, tmp_path, edges, partitions=partitions, contract=False)
    assert result.new_pairs == oracle.new_pairs(edges)


@pytest.mark.parametrize(("engine", "length"), [("fast", 20_000), ("scala-rdd", 500)])
def test_a_long_chain(spark, tmp_path, engine, length):
    edges = sorted(graphs.chain(length, seed=4))  # so that no partition holds a long stretch
    assert len(check(spark, tmp_path, edges, engine=engine, partitions=3).new_pairs) < 15


@pytest.mark.parametrize(
    ("name", "components"),
    [
        ("web-NotreDame.txt.gz", 1),
        ("email-Enron.txt.gz", 1065),
        ("wiki-Vote.txt", 24),
        ("ca-GrQc.txt", 355),
        ("p2p-Gnutella31.txt", 12),
    ],
)
def test_real_graphs(spark, shared, tmp_path, name, components):
    path = shared / "graphs" / name
    assert check(spark, tmp_path, graphs.read_snap(path), path).summary.components == components


def test_many_components_are_counted_without_collecting_them(spark, tmp_path, monkeypatch):
    monkeypatch.setattr("ccf.summary._MOST_COUNTS_COLLECTED", 10)
    edges = [(node, node + 1) for node in range(600) if node % 3 != 2] + [(900, 901)]
    assert check(spark, tmp_path, edges).summary.sizes == {2: 1, 3: 200}


@pytest.mark.parametrize("engine", ["rdd", "graphx"])
def test_too_few_iterations_give_an_error_and_no_output(spark, tmp_path, engine):
    graph = write_edges(tmp_path / "graph.txt", WORKED_EXAMPLE)
    output = tmp_path / "out.tsv"
    output.write_text("earlier")
    before = cached_rdds(spark)
    with pytest.raises(ccf.NotConvergedError, match="--max-iterations"):
        run(spark, graph, output, engine=engine, max_iterations=2)
    assert output.read_text() == "earlier"
    assert cached_rdds(spark) <= before
    assert run(spark, graph, engine=engine, max_iterations=4).summary.components == 2


def failing_once():
    def fail_on_first_attempt(items):  # nested, so that it is pickled by value
        from pyspark import TaskContext

        yield from items
        if TaskContext.get().attemptNumber() == 0:
            raise RuntimeError("planted")

    return fail_on_first_attempt


@pytest.mark.parametrize("engine", ["fast", "rdd"])
def test_counts_survive_retried_and_recomputed_tasks(spark, tmp_path, monkeypatch, engine):
    from importlib import import_module

    module = import_module(f"ccf.engines.{engine}")
    ded_groupby = module.ded_groupby

    def troubled(pairs, partitions):
        pairs.count()  # runs it_reduce a second time, which would double a plain accumulator
        return ded_groupby(pairs.mapPartitions(failing_once()), partitions)

    monkeypatch.setattr(module, "ded_groupby", troubled)
    result = check(spark, tmp_path, WORKED_EXAMPLE, engine=engine, contract=False)
    assert result.new_pairs == [4, 9, 4, 0]


def test_dataframe_counts_survive_retried_tasks(spark, tmp_path, monkeypatch):
    from ccf.engines import dataframe

    ded_map = dataframe.ded_map
    monkeypatch.setattr(
        dataframe,
        "ded_map",
        lambda pairs: ded_map(pairs.mapInArrow(failing_once(), pairs.schema)),
    )
    edges = [(1, 2), (2, 3)]
    assert check(spark, tmp_path, edges, engine="dataframe").new_pairs == oracle.new_pairs(edges)


def test_lineage_and_caches_do_not_grow(spark, tmp_path, monkeypatch):
    from ccf.engines.fast import Fast

    seen, iterate = [], Fast.iterate

    def watched(self, state):
        seen.append((state.toDebugString().count(b"RDD["), len(cached_rdds(spark))))
        return iterate(self, state)

    monkeypatch.setattr(Fast, "iterate", watched)
    check(spark, tmp_path, WORKED_EXAMPLE, contract=False)
    assert len(seen) == 4
    assert seen[-1][0] == seen[0][0] == 2  # the checkpoint, and the RDD that it stands for
    assert seen[-1][1] <= seen[0][1]


def test_a_run_starts_again_if_its_checkpoint_is_lost(spark, tmp_path, monkeypatch):
    from ccf.engines.fast import Fast

    calls, iterate = [], Fast.iterate

    def losing(self, state):
        calls.append(state)
        if len(calls) == 2:
            state._jrdd.unpersist(True)
        return iterate(self, state)

    monkeypatch.setattr(Fast, "iterate", losing)
    assert check(spark, tmp_path, WORKED_EXAMPLE, contract=False).new_pairs == [4, 9, 4, 0]
    assert len(calls) == 2 + 4
