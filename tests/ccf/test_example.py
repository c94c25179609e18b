"""The README's example: ccf's phases in the diagnosis, in the terminal and on the page."""

import re

import pytest

from sparklog.pages.run import run_page
from sparklog.store.selection import Scope
from tests.ccf.graphs import WORKED_EXAMPLE, run, write_edges
from tests.helpers import rows
from tests.pages.conftest import visit  # noqa: F401
from tests.pages.reading import card, column

PHASES = ["it_map", "it_groupby", "it_reduce", "dedup"]


@pytest.mark.usefixtures("browser")
def test_the_four_phases_are_named_and_tabled(spark, spark_db, tmp_path, request):
    graph = write_edges(tmp_path / "example.txt", WORKED_EXAMPLE)
    run(spark, graph, engine="fast", contract=False)
    con = spark_db()
    query = "SELECT run_id, trial FROM trials WHERE labels['graph'] = ?"
    [(run_id, trial)] = rows(con, query, graph.name)

    query = "SELECT sentence FROM explanation(?, only_trial := ?)"
    sentences = [sentence for (sentence,) in rows(con, query, run_id, trial)]
    named = {re.split("[,;]", it)[0] for it in sentences}
    assert "dedup" in named and len(named & {*PHASES, "load", "write"}) >= 2
    assert not re.search(r"\.(py|java|scala):\d", " ".join(sentences))

    tab = request.getfixturevalue("visit")(run_page(con, Scope(run_id, trial=trial)))
    table = card(tab, "Time by iteration and phase")
    assert column(table, "Iteration") == ["1", "2", "3", "4"]
    for phase in PHASES:
        assert [bool(re.fullmatch(r"[\d.]+ m?s", it)) for it in column(table, phase)] == [True] * 4
