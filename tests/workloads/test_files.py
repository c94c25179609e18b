"""The page of degrees, the GEXF text, and the mistakes that are caught before Spark starts."""

import io

import networkx as nx
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from ccf.cli.workloads import COMMANDS
from ccf.errors import CcfError, UsageError
from ccf.workloads import Cycles, Paths
from ccf.workloads.degrees_page import render
from ccf.workloads.gexf_format import document
from ccf.workloads.names import Names
from tests.browser import launched


def invoke(*arguments):
    app = typer.Typer()
    for command in COMMANDS:
        app.command()(command)
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def gexf_of(first, second):
    nodes = np.array([[0, 0, 1, 0], [1, 1, 0, 0]]).T
    return b"".join(document([nodes], [np.array([[0], [1]])], Names(np.arange(2), [first, second])))


def test_the_page_plots_on_log_axes_with_no_network(chromium, tmp_path):
    title = "<img src=x onerror=alert(1)>.txt"
    file = tmp_path / "degrees.html"
    distributions = {"in": {0: 2, 1: 1, 3: 1}, "out": {1: 4}}
    file.write_text(render(title, distributions), encoding="utf-8")
    requests, errors = [], []
    with launched(chromium) as browser:
        page = browser.new_page(offline=True)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(file.as_uri())
        page.wait_for_function("() => document.querySelectorAll('.point').length == 6")
        figures = page.eval_on_selector_all(
            ".figure",
            "all => all.map(f => [f.layout.xaxis.type, f.layout.yaxis.type, f.data[0].y])",
        )
        assert figures == [["log", "log", [1, 1]], ["log", "log", [0.5, 0.25]]]
        assert page.inner_text("h1") == f"Degrees of {title}"
        assert page.locator("td").all_inner_texts() == ["0.5", "3", "2", "1", "1", "0"]
    assert (requests, errors) == ([file.as_uri()], [])


def test_the_page_of_an_empty_graph_says_so():
    assert "The graph has no edges." in render("empty", {"in": {}, "out": {}})


def test_gexf_spells_out_what_xml_cannot_hold_and_keeps_line_ends():
    graph = nx.read_gexf(io.BytesIO(gexf_of("bell\x07", "two\r\nlines")))
    assert list(graph.edges) == [("bell\\x07", "two\r\nlines")]


def test_gexf_never_merges_two_nodes():
    with pytest.raises(CcfError, match="2 nodes would share the id"):
        gexf_of("\x07", "\\x07")


@pytest.mark.parametrize(
    ("options", "files"),
    [
        ([], ("web-degrees.tsv", "web-degrees.html")),
        (["-o", "d.csv"], ("d.csv", "d.html")),
        (["-o", "d.html"], ("d.tsv", "d.html")),
        (["-o", "out/"], ("out/degrees.tsv", "out/degrees.html")),
        (["-o", "-"], ("-", None)),
        (["-o", "-", "--page", "p.html"], ("-", "p.html")),
    ],
)
def test_where_degrees_puts_its_table_and_page(options, files, monkeypatch):
    calls = []
    monkeypatch.setattr("ccf.cli.workloads.execute", lambda *given: calls.append(given[-2:]))
    invoke("degrees", "data/web.txt.gz", *options)
    assert calls == [files]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("diameter absent.txt", "absent.txt: no such file"),
        ("paths g.txt --sources ,", "--sources takes node ids"),
        ("paths g.txt --sources-file absent", "Cannot read absent: No such file"),
        ("paths g.txt --json -o -", "both write to standard output"),
        ("gexf g.txt -o g.txt", "would overwrite"),
        ("gexf g.txt -o out/", "one local file"),
        ("degrees g.txt --page g.txt", "would overwrite"),
        ("degrees g.txt -o x --page x", "both name x"),
    ],
)
def test_mistakes_are_caught_before_spark_starts(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ccf.spark.session.open_session", lambda *_: pytest.fail("Spark started"))
    (tmp_path / "g.txt").write_text("1 2\n")
    with pytest.raises(CcfError, match=message):
        invoke(*arguments.split())


def test_a_plan_cannot_give_values_that_the_command_line_would_refuse():
    with pytest.raises(UsageError, match="--length must be 1 or more"):
        Cycles(length=0)
    with pytest.raises(UsageError, match="plain or copartitioned"):
        Paths(variant="fast")
