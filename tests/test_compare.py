"""`sparklog compare`, on a report with a planted regression: see fixtures/comparison.py."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import sparklog
from sparklog.reports.comparison_text import warnings
from sparklog.store.comparison import compare_scopes
from sparklog.store.selection import Scope
from tests.browser import launched
from tests.fixtures.comparison import BROADCAST, DELAY_MS
from tests.helpers import FIXTURES, events, of_type, one, renamed, rows, run_cli, stored, write_log

GOOD, SLOW = ([f"compare/{kind}-{number}" for number in (1, 2, 3)] for kind in ("good", "slow"))
AGAIN = "compare/good-4"


def path_of(name):
    return FIXTURES / f"{name}.zstd"


def duration_ms(name):
    [start], [end] = (of_type(events(name), f"Application{edge}") for edge in ("Start", "End"))
    return end["Timestamp"] - start["Timestamp"]


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    path = tmp_path_factory.mktemp("compare") / "runs.duckdb"
    sparklog.ingest(map(path_of, [*GOOD, *SLOW, AGAIN, "marks-v1", "pagerank", "queries"]), db=path)
    return path


@pytest.fixture(scope="module")
def ids(db):
    with sparklog.connect(db) as con:
        sources = rows(con, "SELECT source, run_id FROM runs")
    return lambda *names: [run for name in names for source, run in sources if name in source]


@pytest.fixture
def con(db):
    with sparklog.connect(db) as connection:
        yield connection


@pytest.fixture(scope="module")
def compare(db, ids):
    def run(a, b, *options):
        sides = (",".join(ids(*side)) for side in (a, b))
        return run_cli("compare", *sides, *options, "--db", db, cwd=db.parent)

    return run


def changes(con, a, b):
    return con.execute("FROM compare_times(?, ?)", [a, b]).df()


def test_a_planted_regression_trips_the_gate_and_is_named(compare):
    done = compare(GOOD, SLOW, "--fail-over", "10")
    assert done.returncode == 3
    [cause] = re.findall("Most of it is in .*", done.stdout)
    assert sorted(re.findall(r"(\w+) \(\+", cause)) == ["clean", "report"]
    assert "a real change" in done.stdout
    assert BROADCAST in done.stdout


def test_the_same_job_run_again_passes(compare):
    done = compare(GOOD, [AGAIN], "--fail-over", "10%")
    assert done.returncode == 0
    assert "within noise" in done.stdout
    assert "settings, input sizes and plans are the same" in done.stdout


def test_with_one_run_a_side_it_says_that_it_cannot_tell(compare):
    done = compare(SLOW[:1], GOOD[:1], "--fail-over", "0")
    assert done.returncode == 0  # it is faster
    assert "cannot be told from noise" in done.stdout


@pytest.mark.parametrize("fault", ["ended in failure", "has a log with no end"])
def test_a_run_that_is_fast_because_it_broke_does_not_pass(tmp_path, fault):
    cut = write_log(tmp_path / "cut", events(GOOD[0])[:20])
    broken = path_of("findings/root_cause") if "failure" in fault else cut
    done = run_cli("compare", path_of(SLOW[1]), broken, "--fail-over", "10", cwd=tmp_path)
    assert "faster than A" in done.stdout
    assert fault in done.stderr
    assert done.returncode == 3


def test_a_mixed_bag_of_repeats_gets_a_warning(compare):
    assert "different names: nightly and pagerank" in compare([AGAIN, "pagerank"], SLOW).stderr


def test_json_has_the_durations_of_the_raw_logs_and_the_planted_delay(compare):
    printed = json.loads(compare(GOOD, SLOW, "--format", "json").stdout)
    [total, phase] = (row for row in printed if row["name"] in ("duration", "clean"))
    before, after = ([duration_ms(name) for name in side] for side in (GOOD, SLOW))
    assert (total["a_repeats_ms"], total["b_repeats_ms"]) == (before, after)
    assert total["change_percent"] == pytest.approx(100 * (sum(after) / sum(before) - 1))
    assert phase["verdict"] == "slower"
    assert phase["change_ms"] == pytest.approx(DELAY_MS, abs=phase["noise_ms"])
    assert [row["verdict"] for row in printed if row["name"] == "train"] == ["noise"]


@pytest.mark.parametrize(("a", "b"), [(GOOD, SLOW), (["pagerank"], ["queries", "marks-v1"])])
def test_the_parts_of_each_kind_add_up_to_the_whole(con, ids, a, b):
    sums = changes(con, ids(*a), ids(*b)).groupby("kind")["change_ms"].sum()
    expected = sum(map(duration_ms, b)) / len(b) - sum(map(duration_ms, a)) / len(a)
    kinds = ("total", "phase", "cause", "iteration", "stage", "operator")
    assert sums.to_dict() == pytest.approx(dict.fromkeys(kinds, expected), abs=0.01)


def test_stages_are_matched_though_their_ids_moved(con, ids):
    query = "SELECT stage_id FROM stages WHERE run_id = ? AND name LIKE 'foreach%'"
    assert one(con, query, *ids(GOOD[0])) != one(con, query, *ids(SLOW[0]))
    stages = changes(con, ids(*GOOD), ids(*SLOW)).query("kind == 'stage' and phase == 'clean'")
    [stage] = stages.itertuples()
    assert stage.a_ms > 0
    assert stage.change_ms == pytest.approx(DELAY_MS, rel=0.1)


def test_it_lists_the_setting_size_and_plan_that_differ(con, ids):
    listed = rows(con, "FROM compare_differences(?, ?)", ids(*GOOD), ids(*SLOW))
    assert [row for row in listed if row[0] == "setting"] == [("setting", BROADCAST, "10m", "-1")]
    assert ("plan", "report: BroadcastHashJoin", "1 in a query", "0 in a query") in listed
    assert ("plan", "report: SortMergeJoin", "0 in a query", "1 in a query") in listed
    [(before, after)] = [row[2:] for row in listed if row[1] == "input_records"]
    assert int(after) - int(before) >= 10_000


def test_moved_lines_still_match_and_a_new_version_is_listed(tmp_path):
    edited = renamed("plain_loop", "edited")
    edited = re.sub(rb"\.py:(\d+)", lambda line: b".py:%d" % (int(line[1]) + 1), edited)
    edited = re.sub(rb'"Spark Version":"[^"]*"', b'"Spark Version":"9.9"', edited)
    with stored(tmp_path, path_of("plain_loop"), edited) as con:
        a, b = ([run] for (run,) in rows(con, "SELECT run_id FROM runs ORDER BY app_id = 'edited'"))
        found = changes(con, a, b)
        [(kind, name, _, version)] = rows(con, "FROM compare_differences(?, ?)", a, b)
        [warning] = warnings(compare_scopes(con, [Scope(*a)], [Scope(*b)]))
    before, after = map(int, re.findall(r"\.py:(\d+)", warning))
    assert after == before + 1 and "differ only in numbers" in warning
    assert (found["kind"] == "stage").sum() > 4
    assert found["change_ms"].abs().max() < 0.001
    assert (kind, name, version) == ("version", "Spark", "9.9")


def test_a_trial_can_be_a_side(con, ids):
    [run] = ids("marks-v1")
    wall_ms = one(con, "SELECT wall_ms FROM trials WHERE run_id = ? AND trial = 1", run)
    total = changes(con, [run], [f"{run}:1"]).iloc[0]
    assert (total.a_ms, total.b_ms) == pytest.approx((duration_ms("marks-v1"), wall_ms))
    assert total.b_ms < total.a_ms


def test_noise_is_scipys_interval(con):
    repeats = st.lists(st.integers(1, 10**5), min_size=1, max_size=30, unique=True)

    @pytest.mark.filterwarnings("ignore")
    @given(repeats, repeats.filter(lambda values: len(values) > 1))
    def check(a, b):
        low, high = stats.ttest_ind(a, b, equal_var=len(a) == 1).confidence_interval(0.95)
        noise = one(con, "SELECT internal.noise_between(?::DOUBLE[], ?::DOUBLE[])", a, b)
        assert noise == pytest.approx((high - low) / 2, rel=0.001)

    check()


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["nightly", "absent"], 1, "error: absent: "),
        (["nightly,", "nightly"], 2, "empty name"),
        (["nightly", "nightly", "--fail-over", "nan"], 2, "--fail-over"),
        (["nightly", "queries", "-o", "."], 2, "folder"),
    ],
)
def test_mistakes_are_explained(db, arguments, code, cause):
    done = run_cli("compare", *arguments, "--db", db, cwd=db.parent)
    assert (done.returncode, cause in done.stderr, "Traceback" in done.stderr) == (
        code,
        True,
        False,
    )


def test_the_page_draws_and_keeps_text_as_text(chromium, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    logs = [
        write_log(tmp_path / name, renamed(name, name[-6:]).replace(b"clean", markup.encode()))
        for name in (*GOOD[:2], *SLOW[:2])
    ]
    sides = (",".join(map(str, side)) for side in (logs[:2], logs[2:]))
    assert run_cli("compare", *sides, "-o", "page.html", cwd=tmp_path).returncode == 0
    problems = []
    with launched(chromium) as browser:
        page = browser.new_page()
        page.on("pageerror", problems.append)
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector(".waterfalllayer .point")
        assert f"{markup} (+" in page.inner_text("body")
        assert "SortMergeJoin" in page.text_content("body")
        assert page.locator("img").count() == 0
    assert problems == []
