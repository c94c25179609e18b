"""The analysis of a recorded profile, in which each trial has one fault on a marked line."""

import json
import shutil

import pytest

import sparklog
from tests.browser import launched
from tests.helpers import FIXTURES, as_lines, events, one, rows, run_cli, stored, write_log
from tests.profiler.lines import FIRST_OF_TRIAL, is_profile, line_of

JOB = FIXTURES / "profiles" / "dear_work.py"
LOG = JOB.with_suffix(".zstd")
# For each trial: its rule, and words that its finding must have.
FAULTS = {
    "pattern": ("costly_operator", "regexp_extract(text"),
    "frame": ("costly_operator", "Reverse the window"),
    "distance": ("costly_operator", "threshold"),
    "xml": ("costly_operator", "from_xml"),
    "codec": ("costly_operator", "bzip2"),
    "nested": ("costly_operator", "quadratic"),
    "dates": ("costly_operator", "stay a date"),
    "membership": ("python_line", "make it a set"),
    "row_wise": ("python_line", "whole columns"),
    "service": ("python_line", "time.sleep"),
    "on_driver": ("driver_line", "compile them once"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It has the run as sparklog.duckdb, and the same run without its profile as plain.duckdb."""
    folder = tmp_path_factory.mktemp("recorded")
    plain = [it for it in events("profiles/dear_work") if not is_profile(it)]
    sparklog.ingest(LOG, db=folder / "sparklog.duckdb")
    sparklog.ingest(write_log(folder / "plain.log", plain), db=folder / "plain.duckdb")
    return folder


@pytest.fixture(scope="module")
def con(folder):
    with sparklog.connect(folder / "sparklog.duckdb") as con:
        yield con


@pytest.fixture(scope="module")
def plain(folder):
    with sparklog.connect(folder / "plain.duckdb") as con:
        yield con


@pytest.mark.parametrize("trial", FAULTS)
def test_the_first_finding_has_the_faulty_line_and_its_cure(con, trial):
    [(rule, file, line, code, words)] = rows(con, FIRST_OF_TRIAL, trial)
    assert (rule, file, line) == (FAULTS[trial][0], JOB.name, line_of(JOB, trial))
    assert code.endswith(f"# {trial}") and FAULTS[trial][1] in words


@pytest.mark.parametrize("trial", [k for k, v in FAULTS.items() if v[0] == "costly_operator"])
def test_a_plain_log_shows_the_cause_in_its_plan(plain, trial):
    [(rule, *_, words)] = rows(plain, FIRST_OF_TRIAL, trial)
    assert rule == "costly_operator" and FAULTS[trial][1] in words and "Samples" not in words


def test_work_that_is_too_short_for_a_finding_still_has_its_name(con):
    query = "SELECT arg_max(line, wall_ms) FROM internal.judged_lines WHERE doing = ?"
    assert one(con, query, "decimal arithmetic") in [line_of(JOB, "decimals") - it for it in (0, 1)]


def test_ordinary_work_gets_no_finding(con, plain):
    assert (
        rows(con, FIRST_OF_TRIAL, "plain_sums") == rows(plain, FIRST_OF_TRIAL, "plain_sums") == []
    )


def test_the_lines_add_up_to_each_trial_with_a_profile_and_without(con, plain, fixture_logs):
    for each in (con, plain, fixture_logs):
        for run_id, trial, wall_ms in rows(each, "SELECT run_id, trial, wall_ms FROM trials"):
            query = "SELECT sum(wall_ms) FROM line_timings_within(?, only_trial := ?)"
            assert one(each, query, run_id, trial) == pytest.approx(wall_ms)
        totals = "SELECT run_id, round(sum(wall_ms)) FROM line_timings GROUP BY ALL ORDER BY ALL"
        assert rows(each, totals) == rows(each, "SELECT run_id, duration_ms FROM runs ORDER BY ALL")


def test_samples_replace_the_estimate_of_an_operator(con, plain):
    query = "SELECT method FROM sql_operators WHERE name = 'Window'"
    assert (one(con, query), one(plain, query)) == ("measured", "estimated")


def test_lines_shows_the_source_from_the_log_or_from_a_folder(folder, tmp_path):
    assert 're.compile(f"(order' in run_cli("lines", cwd=folder).stdout
    (tmp_path / "jobs").mkdir()
    (tmp_path / "jobs" / JOB.name).write_text(JOB.read_text(), "utf-16", newline="\r\n")
    done = run_cli("lines", "--db", "plain.duckdb", "--source", tmp_path, cwd=folder)
    assert 'df.write.format("noop")' in done.stdout and "has no profile" in done.stderr
    listed = json.loads(run_cli("lines", "--format", "json", cwd=folder).stdout)
    assert line_of(JOB, "pattern") in [it["line"] for it in listed[:5]]


def test_an_annotation_names_the_file_in_the_repository(folder):
    (folder / "jobs").mkdir()
    shutil.copy(JOB, folder / "jobs")
    done = run_cli("diagnose", "--trial", 2, "--format", "github", "--source", ".", cwd=folder)
    place = f"file=jobs/dear_work.py,line={line_of(JOB, 'frame')}"
    assert done.stdout.startswith(f"::warning {place},title=costly_operator%3A One operator")
    assert all(line.startswith("::") for line in done.stdout.splitlines())


def test_a_gate_passes_over_small_and_accepted_findings(folder, tmp_path):
    def gate(trial, *options):
        return run_cli("diagnose", "--trial", trial, "--fail-on", "any", *options, cwd=folder)

    accepted = json.loads(run_cli("diagnose", "--trial", 1, "--format", "json", cwd=folder).stdout)
    moved = [it | {"line": it["line"] + 5} for it in accepted]
    (tmp_path / "accepted.json").write_text(json.dumps(moved), "utf-16")
    baseline = ["--baseline", tmp_path / "accepted.json"]
    assert [gate(1, "--min-gain", it).returncode for it in ("20%", "1h")] == [3, 0]
    assert [gate(trial, *baseline).returncode for trial in (1, 2)] == [0, 3]
    assert "this is no list of findings" in gate(1, "--baseline", JOB).stderr


def test_an_anonymized_report_has_no_code(folder):
    report = run_cli("diagnose", "--anonymize", "--trial", 9, cwd=folder).stdout
    assert "python_line" in report and "make it a set" in report and "driver_line" not in report
    assert not any(word in report for word in ("dear_work", "is_known", "KNOWN", "shifted"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "needs a newer sparklog"),
        ({"data": '{"samples":[["jvm",1,null,null,[7],5]]}'}, "a damaged profile"),
        ({"data": "{"}, "a damaged profile"),
    ],
)
def test_an_unreadable_profile_costs_only_itself(tmp_path, change, message):
    odd = {"Event": "sparklog.Profile", "version": 1, "data": "{}"} | change
    first, *rest = events("word_count")
    with stored(tmp_path, as_lines([first, odd, *rest])) as con:
        assert message in one(con, "SELECT message FROM ingest_warnings")
        assert one(con, "SELECT count(*) FROM tasks") > 0


def test_the_page_draws_the_flame_graph_and_code_stays_text(chromium, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    log = as_lines(events("profiles/dear_work")).replace(b"# pattern", markup.encode())
    sparklog.load(write_log(tmp_path / "log", log)).dashboard(tmp_path / "page.html")
    with launched(chromium) as browser:
        page = browser.new_page()
        page.goto((tmp_path / "page.html").as_uri())
        page.locator("#lines .slice", has_text="levenshtein").first.wait_for()
        assert markup in page.locator("#lines table").text_content()
        assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    ("job", "rule", "words"),
    [
        ("job04", "database_write", "isolationLevel=NONE"),
        ("job06", "discarded_work", "simhash(body) at job06.py:26 took"),
        ("job14", "slow_setting", "worker.reuse"),
        ("job16", "python_rdd", "monotonically_increasing_id"),
    ],
)
def test_jobs_of_the_benchmarks_third_set(tmp_path, job, rule, words):
    with stored(tmp_path, JOB.with_name(f"{job}.zstd")) as con:
        [first] = rows(con, "SELECT rule, evidence || advice FROM findings WHERE position = 1")
    assert first[0] == rule and words in first[1]


@pytest.mark.parametrize(
    ("number", "rule", "words"),
    [
        ("01", "huge_plan", "localCheckpoint"),
        ("03", "costly_step", "kept all of samples"),
        ("06", "recomputation", "top()"),
        ("14", "costly_operator", "mark first occurrences"),
        ("15", "python_line", "scipy.sparse"),
        ("20", "stream_catch_up", "maxFilesPerTrigger"),
        ("21", "slow_setting", "in.memory.threshold is 1"),
        ("22", "costly_step", "summary()"),
    ],
)
def test_jobs_of_the_fourth_set_get_a_line_that_their_writer_marked(tmp_path, number, rule, words):
    with stored(tmp_path, JOB.with_name(f"fourth{number}.zstd")) as con:
        query = "SELECT rule, evidence || advice, code FROM findings WHERE position = 1"
        [(found, said, code)] = rows(con, query)
    assert (found, words in said, code.endswith("# fault")) == (rule, True, True)


def test_groups_of_2000_rows_are_not_called_small(tmp_path):
    plain = [it for it in events("profiles/fourth15") if not is_profile(it)]
    with stored(tmp_path, as_lines(plain)) as con:
        assert rows(con, "SELECT rule FROM findings") == [("costly_operator",)]


def test_a_large_line_that_no_rule_explains_is_named_but_only_as_a_question(tmp_path):
    with stored(tmp_path, JOB.with_name("fourth04.zstd")) as con:
        [(rule, confidence, seen)] = rows(con, "SELECT rule, confidence, evidence FROM findings")
    assert (rule, confidence) == ("costly_line", "depends") and "4,000,000 rows" in seen
