"""Input and output through Spark."""

import gzip

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ccf.errors import CcfError
from ccf.graph.destination import check_destination
from ccf.graph.options import ReadOptions
from ccf.safe_write import replacing
from tests.ccf import graphs, oracle
from tests.ccf.graphs import WORKED_EXAMPLE, read_labels, run, write_edges
from tests.helpers import FIXTURES

PATH_OR_URI = pytest.mark.parametrize("spell", [str, "file://{}".format], ids=["path", "uri"])


@PATH_OR_URI
def test_a_folder_of_unlike_parts(spark, tmp_path, spell):
    folder = tmp_path / "my graph"
    folder.mkdir()
    (folder / "part[0].csv").write_text("u,v\r\n1,2\r\n2,3\r\n")
    (folder / "part-1.gz").write_bytes(gzip.compress(b"# more\n2\t4\n4\t5\n"))
    (folder / "part-2").write_text("6 7\n7 8", "utf-16")
    (folder / "part-3").touch()
    (folder / "_SUCCESS").write_text("not edges")

    result = run(spark, spell(folder), tmp_path / "out.tsv")

    assert read_labels(tmp_path / "out.tsv") == oracle.components(WORKED_EXAMPLE)
    assert result.edges == 6
    assert "skipped 'u,v'" in result.notes[0]


@PATH_OR_URI
def test_a_bad_line_far_down_is_quoted_with_its_number(spark, tmp_path, spell):
    graph = tmp_path / "graph.txt"
    graph.write_text("# top\nu v\n" + "100000 200000\n" * 200_000 + "3 oops\n4 5\n")
    with pytest.raises(CcfError, match=r"graph\.txt, line 200003: '3 oops' is not an edge"):
        run(spark, spell(graph))


def test_a_gzip_file_cut_short_is_an_error(spark, tmp_path):
    edges = write_edges(tmp_path / "g", graphs.random_edges(10**6, 50_000, seed=1)).read_bytes()
    (tmp_path / "g.gz").write_bytes(gzip.compress(edges)[:-1000])
    with pytest.raises(CcfError, match=r"Cannot read .*g\.gz"):
        run(spark, tmp_path / "g.gz")


def test_parquet_in_and_a_folder_out(spark, tmp_path):
    first, second = zip(*WORKED_EXAMPLE, strict=True)
    table = pa.table({"weight": [9] * 6, "src": pa.array(first, pa.int32()), "dst": second})
    pq.write_table(table, tmp_path / "edges.parquet")
    output = tmp_path / "out"
    run(spark, write_edges(tmp_path / "other.txt", [(70, 80)]), f"{output}/")
    assert read_labels(output) == {70: 70, 80: 70}

    run(spark, tmp_path / "edges.parquet", output.as_uri())

    assert read_labels(output) == oracle.components(WORKED_EXAMPLE)
    assert {path.name for path in tmp_path.iterdir()} == {"edges.parquet", "other.txt", "out"}


def test_text_ids_come_back_as_they_were(spark, tmp_path):
    edges = [(f"n{a}", f"é{b}") for a, b in graphs.random_edges(300, 250, seed=5)] + [("x", "x")]
    run(spark, write_edges(tmp_path / "graph.txt", edges), tmp_path / "out.tsv", partitions=3)
    assert read_labels(tmp_path / "out.tsv", str) == oracle.components(edges)


def test_a_folder_of_other_files_is_never_replaced(spark, tmp_path):
    graph = write_edges(tmp_path / "graph.txt", WORKED_EXAMPLE)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "thesis.tex").write_text("precious")
    with pytest.raises(CcfError, match=r"thesis\.tex"):
        run(spark, graph, (tmp_path / "mine").as_uri())
    with pytest.raises(CcfError, match=r"thesis\.tex"):
        check_destination(str(tmp_path / "mine"), str(graph))
    assert (tmp_path / "mine" / "thesis.tex").read_text() == "precious"


def test_a_failure_while_writing_leaves_the_earlier_file(tmp_path):
    output = tmp_path / "out.tsv"
    output.write_text("earlier")
    with pytest.raises(KeyboardInterrupt), replacing(output) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_max_id_keeps_the_edges_between_smaller_nodes(spark, tmp_path):
    graph = write_edges(tmp_path / "graph.txt", [*WORKED_EXAMPLE, (0, 0), (9, 9)])
    result = run(spark, graph, tmp_path / "out.tsv", read=ReadOptions(max_id=5))
    assert read_labels(tmp_path / "out.tsv") == {0: 0, 1: 1, 2: 1, 3: 1, 4: 1}
    assert result.edges == 4


@pytest.mark.parametrize("engine", ["fast", "dataframe"])
def test_a_declared_node_with_no_edge_is_a_component(spark, tmp_path, engine):
    graph = FIXTURES / "cases" / "graphs" / "mtx_pattern.mtx"
    result = run(spark, graph, tmp_path / "out.tsv", engine=engine)
    assert read_labels(tmp_path / "out.tsv") == {1: 1, 2: 1, 3: 1, 4: 4, 5: 4, 6: 6}
    assert result.edges == 3
