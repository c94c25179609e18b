"""Files as other tools write them: each is read right, or refused with a way out."""

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ccf.errors import CcfError
from tests.ccf.reading import read
from tests.helpers import FIXTURES

NUMBERS = [(10, 20), (20, 30), (40, 50)]
NAMES = [("ann", "bob"), ("bob", "cy"), ("dee", "eve")]
LONG = "".join(f"{n},{n + 1}\n" for n in range(1000, 1600, 2))
LONG_NAMES = "".join(f"n{n},n{n + 1}\n" for n in range(300))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "graph"


def case(name):
    return FIXTURES / "cases" / "graphs" / name


@pytest.mark.parametrize(
    ("name", "edges"),
    [
        ("names_semicolon_in.csv", NAMES),
        ("networkx_edgelist_text.txt", NAMES),
        ("pandas_index.csv", NUMBERS),
        ("pandas_index_text.csv", NAMES),
        ("arrows.txt", [(1, 2), (2, 3), (4, 5)]),
        (
            "hashtags.csv",
            [("ann", "#spark"), ("#spark", "#bigdata"), ("#bigdata", "bob"), ("cy", "dee")],
        ),
    ],
)
def test_reported_files_give_their_edges(name, edges):
    assert read(case(name))[0] == edges


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("lettered_first.csv", "'A0,B0' above them looks like an edge.*--ids text"),
        ("thousands_mixed.csv", "line 4: .*1.000 may mean 1 or 1000"),
        ("empty_cell.csv", "line 3: .*is empty. Fill it in, or remove the line"),
    ],
)
def test_reported_files_are_refused(name, words):
    with pytest.raises(CcfError, match=words):
        read(case(name))


def test_reported_files_get_their_notes():
    assert "007 and +7 are 7" in read(case("zeros_late.csv"))[1]
    assert (
        "line 2, 'user,friend', was read as an edge" in read(case("title_header_other_text.csv"))[1]
    )


READABLE = {
    "R write.csv": ('"","a","b"\n"1",10,20\n"2",20,30\n"3",40,50\n', NUMBERS),
    "R write.csv2": ('"";"a";"b";"w"\n"1";10;20;0,5\n"2";20;30;1\n"3";40;50;2,5\n', NUMBERS),
    "R write.table": ('"V1" "V2"\n"1" 10 20\n"2" 20 30\n"7" 40 50\n', NUMBERS),
    "R write.table, named": (
        '"from" "to"\n"1" "ann" "bob"\n"2" "bob" "cy"\n"3" "dee" "eve"\n',
        NAMES,
    ),
    "R round numbers": ("from,to\n1e+05,7\n1.2e+07,100000\n", [(100000, 7), (12000000, 100000)]),
    "pandas, saved twice": (",Unnamed: 0,a,b\n0,0,10,20\n1,1,20,30\n2,5,40,50\n", NUMBERS),
    "pandas, no names": (",0,1\n0,10,20\n1,20,30\n2,40,50\n", NUMBERS),
    "pandas, no names or index": ("0,1\nann,bob\nbob,cy\ndee,eve\n", NAMES),
    "pandas, no names and a weight": ("0,1,2\n10,20,0.5\n20,30,0.1\n40,50,0.2\n", NUMBERS),
    "pandas, no names and two rows": (",0,1\n0,10,20\n1,20,30\n", NUMBERS[:2]),
    "pandas, three decimals": ("10.000,20.000\n20.000,30.000\n40.000,50.000\n", NUMBERS),
    "NumPy with a header": ("# weight src dst\n1 10 20\n1 20 30\n1 40 50\n", NUMBERS),
    "Gephi": (
        "Source,Target,Type,Id,Label,timeset,Weight\nann,bob,Undirected,0,,,1\n"
        "bob,cy,Undirected,1,a b,,1\ndee,eve,Undirected,2,,,1\n",
        NAMES,
    ),
    "igraph ncol": ("ann bob 1\nbob cy\ndee eve 0.5\n", NAMES),
    "Excel, from cell B2": (",,,\n,a,b,\n,10,20,\n,20,30,\n,40,50,\n", NUMBERS),
    "a row of units": ("from,to,length\n-,-,(km)\n10,20,1\n20,30,1\n40,50,1\n", NUMBERS),
    "DIMACS": ("c a graph\np edge 50 3\ne 10 20\nc more\ne 20 30\ne 40 50\n", NUMBERS),
    "DIMACS paths": ("p sp 50 3\na 10 20 7\na 20 30 8\na 40 50 9\n", NUMBERS),
    "PACE": ("c a graph\np tw 50 3\n10 20\n20 30\n40 50\n", NUMBERS),
    "a title and a usual header": ("My friends\nsource target\nann bob\nbob cy\ndee eve\n", NAMES),
    "a header shown by its weight": ("who,whom,w\nann,bob,1\nbob,cy,2\ndee,eve,3\n", NAMES),
    "a semicolon in a third column": ("ann,bob,a;b\nbob,cy,a;c\ndee,eve,a;d\n", NAMES),
    "a space after each comma": ("ann, bob\nbob, cy\ndee, eve\n", NAMES),
    "names with spaces": ("A B,C D\nC D,E F\n", [("A B", "C D"), ("C D", "E F")]),
    "only tags": ("source,target\n#a,#b\n# a comment\n%c,#a\n", [("#a", "#b"), ("%c", "#a")]),
    "tags and no header": ("#a,bob\nbob,#c\n", [("#a", "bob"), ("bob", "#c")]),
    "a path with weights": ("0 1 5\n1 2 3\n2 3 7\n", [(0, 1), (1, 2), (2, 3)]),
}


@pytest.mark.parametrize("tool", READABLE)
def test_a_file_that_can_be_told_is_read(tool, path):
    content, edges = READABLE[tool]
    assert read(path, content)[0] == edges


AMBIGUOUS = {
    "two delimiters": ("ann,bob;x\ncy,dee;y\n", {"delimiter": ";"}, ("ann,bob", "x")),
    "an index and no header": ("0,10,20\n1,20,30\n2,40,50\n", {"columns": ("2", "3")}, (10, 20)),
    "a named index": ("n,a,b\n1,ann,bob\n2,bob,cy\n", {"columns": ("a", "b")}, ("ann", "bob")),
    "an id for each row": ("id,a,b\n103,5,6\n108,6,7\n", {"columns": ("a", "b")}, (5, 6)),
    "three words": ("Ann Lee E1\nBob Ray E1\n", {"columns": ("1", "3")}, ("Ann", "E1")),
    "a weight first": ("weight,a,b\n5,10,20\n3,20,30\n", {"columns": ("a", "b")}, (10, 20)),
    "triples": ("ann knows bob\nbob likes cy\n", {"columns": ("1", "3")}, ("ann", "bob")),
    "ids and labels": ("7,ann,9,bob\n4,cy,5,dee\n", {"columns": ("1", "3")}, (7, 9)),
    "R with no quotes": ("from to\n4 10 20\n9 20 30\n", {"columns": ("2", "3")}, (10, 20)),
    "neighbours": ("1 2 3\n2 4\n5 6 7 8\n", {"columns": ("1", "2")}, (1, 2)),
    "a comma in a name": ("a,b\nLee, Ann,b\nc,d\n", {"columns": ("1", "2")}, ("a", "b")),
    "thousands and commas": ("5,7\n1,234,5\n", {"columns": ("1", "2")}, (5, 7)),
    "a matrix": ("0,1,0\n1,0,1\n0,1,0\n", {"columns": ("1", "2")}, (0, 1)),
    "lettered edges first": ("a,b\nc,d\n1,2\n3,4\n5,6\n", {"ids": "text"}, ("a", "b")),
}


@pytest.mark.parametrize("doubt", AMBIGUOUS)
def test_a_file_with_two_readings_names_the_option_that_settles_it(doubt, path):
    content, options, first_edge = AMBIGUOUS[doubt]
    [option] = options
    with pytest.raises(CcfError, match=f"--{option}"):
        read(path, content)
    assert read(path, content, **options)[0][0] == first_edge


@pytest.mark.parametrize(
    ("content", "what"),
    [
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', "Pajek"),
        ('Creator "igraph"\nVersion 1\ngraph\n[\n', "GML"),
        ("digraph {\n  1 -> 2;\n}\n", "DOT"),
        ("nodedef> name VARCHAR,label VARCHAR\na,b\n", "GDF"),
        ("Id,Label,Degree\n1,ann,3\n", "table of nodes"),
        ("# ann\nbob 0.5\n# bob\ncy 1\n", "LGL"),
        ("(0, 0) (1, 0) {}\n(0, 0) (0, 1) {}\n", "tuples|more than one delimiter"),
        ('"from","to"\n1,2\n3,NA\n4,NA\n', "line 3: .*NA stands for a missing node"),
        (";a;b\na;0;1\nb;1;0\n", "adjacency matrix"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 1 0.5\n", "square"),
    ],
)
def test_another_format_is_refused_by_name(content, what, path):
    with pytest.raises(CcfError, match=what):
        read(path, content)


@pytest.mark.parametrize("write", [nx.write_adjlist, nx.write_gml, nx.write_pajek, nx.write_gexf])
def test_what_networkx_writes_besides_edge_lists_is_refused(write, path):
    write(nx.karate_club_graph(), path)
    with pytest.raises(CcfError, match="one edge a line"):
        read(path)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (LONG + "007,8\n", "line 301: in '007,8'"),
        (LONG.replace(",", " , ") + "8 , -07\n", "line 301: in '8 , -07'"),
        (LONG + "+7,8\n", "line 301: in '+7,8'"),
        (LONG + "1,234,5\n", "line 301: '1,234,5' has more fields"),
        (LONG_NAMES + "#spark,n1\n", "line 301: skipped '#spark,n1'"),
        (LONG_NAMES + "n1 ,n5\n", "line 301: spaces around the ids"),
        (LONG_NAMES + "NA,n5\n", "line 301: in 'NA,n5', what looks like a missing value"),
        ("src,dst\n" + LONG_NAMES + "src,dst\n", "line 302: skipped 'src,dst'"),
        ("#a,#b\n#b,#c\n", "line 1: skipped '#a,#b'"),
        ("p edge 9 4\ne 1 2\n", "declares 4 edges, but has 1"),
    ],
    ids=range(10),
)
def test_a_doubt_is_noted_wherever_in_the_file_it_is(content, note, path):
    assert note in read(path, content)[1]


def test_zeros_in_another_column_are_no_doubt(path):
    assert "007" not in read(path, LONG.replace("\n", ",05\n"))[1]


def test_a_name_that_holds_the_delimiter_far_down_is_an_error(path):
    with pytest.raises(CcfError, match="line 301: 'Lee, Ann,n1' is not an edge"):
        read(path, LONG_NAMES + "Lee, Ann,n1\n")


def edge_lists(ids):
    return st.lists(ids, min_size=2, max_size=12, unique=True).flatmap(
        lambda nodes: st.lists(st.tuples(*[st.sampled_from(nodes)] * 2), min_size=1, max_size=25)
    )


integers = st.integers(0, 30) | st.integers(-(10**12), 10**12)
words = st.from_regex(r"[g-m][a-zé]{1,5}", fullmatch=True)
phrases = words | st.from_regex(r"""#?[g-m][a-z]{1,3}[ ,;|'"][a-z]{1,3}""", fullmatch=True)


@given(
    edges=edge_lists(integers) | edge_lists(phrases),
    names=st.sampled_from([("source", "target"), ("user", "friend")]),
    extra=st.sampled_from([None, 0.5, 3, "a;b", "x y, z"]),
    separator=st.sampled_from(",;\t|"),
    index=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_round_trip_through_pandas(
    tmp_path_factory, edges, names, extra, separator, index, encoding
):
    path = tmp_path_factory.getbasetemp() / "pandas.csv"
    frame = pd.DataFrame(edges, columns=names)
    frame = frame if extra is None else frame.assign(extra=extra)
    frame.to_csv(path, sep=separator, index=index, encoding=encoding)
    options = {}
    if names[0] == "user" and isinstance(edges[0][0], str) and not index:
        # Nothing marks these words as a header, and a note says so.
        options = {"columns": names}
    assert read(path, **options)[0] == edges


@given(
    edges=edge_lists(integers) | edge_lists(words),
    data=st.sampled_from([False, True, ["weight"]]),
    delimiter=st.sampled_from(" ,;\t"),
    weight=st.sampled_from([0.5, 3]),
)
def test_a_round_trip_through_networkx(tmp_path_factory, edges, data, delimiter, weight):
    path = tmp_path_factory.getbasetemp() / "networkx.txt"
    graph = nx.DiGraph()
    graph.add_edges_from(edges, weight=weight, color="dark red")
    nx.write_edgelist(graph, path, delimiter=delimiter, data=data)
    try:
        found = read(path)[0]
    except CcfError as error:
        # Three columns of integers can be an index and an edge.
        assert data == ["weight"] and weight == 3 and "--columns" in str(error)
        found = read(path, columns=("1", "2"))[0]
    assert found == list(graph.edges)
