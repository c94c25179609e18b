"""The fleet's views and pages, on real logs that are edited into a history."""

import copy
import html
import json
from itertools import starmap
from types import SimpleNamespace

import pytest

import sparklog
from sparklog.pages.fleet import site as fleet_site
from sparklog.pages.fleet.site import write_site
from sparklog.store.removal import remove_runs
from tests.browser import launched
from tests.helpers import FIXTURES, events, of_type, one, rows, run_cli, stored, write_log

DAY_MS = 86_400_000
PLANTED_MS = 5000
MARKUP = "<img src=x onerror=alert(1)>"


def nightly(day, slower_ms=0):
    """The marked application on another day, with its driver-only phase `load` made longer."""
    log = copy.deepcopy(events("marks-v1"))
    load_end = [
        job for job in of_type(log, "JobStart") if job["Properties"].get("sparklog.phase") == "load"
    ][-1]
    from_ms = load_end["Submission Time"]

    def shifted(fields):
        return {
            key: value + day * DAY_MS + slower_ms * (value >= from_ms)
            if type(value) is int and 1e12 < value < 1e13
            else value
            for key, value in fields.items()
        }

    log = json.loads(json.dumps(log), object_hook=shifted)
    of_type(log, "ApplicationStart")[0].update(
        {"App ID": f"app-{day}", "App Name": f"{MARKUP} 2026-01-{day:02}"}
    )
    return log


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    logs = [nightly(day) for day in (1, 2, 3)] + [nightly(4, PLANTED_MS)]
    logs += [FIXTURES / "queries.zstd", FIXTURES / "faults.zstd"]
    with stored(tmp_path_factory.mktemp("history"), *logs) as con:
        yield con


def test_costs_are_those_of_the_raw_log(history):
    log = events("faults")
    left = {event["Executor ID"]: event["Timestamp"] for event in of_type(log, "ExecutorRemoved")}
    [end] = of_type(log, "ApplicationEnd")
    held_ms = sum(
        (left.get(added["Executor ID"], end["Timestamp"]) - added["Timestamp"])
        * added["Executor Info"]["Total Cores"]
        for added in of_type(log, "ExecutorAdded")
    )
    lost_ms = sum(
        task["Task Info"]["Finish Time"] - task["Task Info"]["Launch Time"]
        for task in of_type(log, "TaskEnd")
        if task["Task End Reason"]["Reason"] != "Success"
    )
    query = "SELECT core_hours, lost_core_hours FROM application_costs WHERE application = 'faults'"
    assert rows(history, query) == [pytest.approx((held_ms / 3.6e6, lost_ms / 3.6e6))]


def test_a_trend_names_the_phase_that_was_made_slower(history):
    query = (
        "SELECT application, runs, is_slower, slower_phase, slower_phase_ms FROM application_trends"
    )
    assert rows(history, query) == [(f"{MARKUP} #", 4, True, "load", pytest.approx(PLANTED_MS))]


def test_failures_are_grouped_by_cause(history):
    assert rows(history, "SELECT runs, applications FROM failure_causes") == [(1, ["queries"])]
    assert "no such region" in one(history, "SELECT cause FROM failure_causes")


def test_only_what_changed_is_written_again(tmp_path):
    db, site, log = str(tmp_path / "db"), tmp_path / "site", events("queries")
    odd = events("streaming")
    of_type(odd, "ApplicationStart")[0]["App ID"] = "../../odd id"

    def rewritten():
        before = {path: path.stat().st_mtime_ns for path in site.rglob("*.*")}
        write_site(db, site, lambda done, total: None)
        files = (
            path for path in site.rglob("[!.]*.*") if path.stat().st_mtime_ns != before.get(path)
        )
        return sorted(path.relative_to(site).parts[0] for path in files)

    paths = [write_log(tmp_path / "a", log[:30]), write_log(tmp_path / "b", odd)]
    first, second = sparklog.ingest(paths, db=db).runs
    assert rewritten() == ["assets"] * 3 + ["index.html", "runs", "runs"]
    assert rewritten() == []
    sparklog.ingest(write_log(tmp_path / "a", log), db=db)
    assert rewritten() == ["index.html", "runs"]
    remove_runs(db, [second.run_id])
    assert rewritten() == ["index.html"]
    [page] = (site / "runs").iterdir()
    assert page.name == f"{first.run_id}.html" and page.stat().st_size < 300_000


def test_each_page_has_its_findings_however_many_batches_are_drawn(tmp_path, monkeypatch):
    names = ("faults", "findings/skew", "findings/spill")
    sparklog.ingest([FIXTURES / f"{name}.zstd" for name in names], db=tmp_path / "db")
    in_this_process = SimpleNamespace(map=starmap, close=lambda: None)
    monkeypatch.setattr(fleet_site, "Workers", lambda: in_this_process)
    monkeypatch.setattr(fleet_site, "_PAGES_AT_ONCE", 1)
    write_site(str(tmp_path / "db"), tmp_path / "site", lambda done, total: None)
    with sparklog.connect(tmp_path / "db") as con:
        found = rows(con, "SELECT run_id, title FROM findings")
    assert len({run_id for run_id, _ in found}) > 1
    for run_id, title in found:
        page = (tmp_path / "site" / "runs" / f"{run_id}.html").read_text("utf-8")
        assert title in html.unescape(page)


def test_someone_elses_index_is_not_overwritten(tmp_path):
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(sparklog.SparklogError, match="did not write"):
        write_site("db", tmp_path, lambda done, total: None)


def test_the_index_draws_and_leads_to_each_run_in_a_browser(chromium, tmp_path):
    sparklog.ingest(
        [write_log(tmp_path / str(day), nightly(day)) for day in (1, 2)], tmp_path / "db"
    )
    assert run_cli("dashboard", "--all", "-o", "site", "--db", "db", cwd=tmp_path).returncode == 0
    errors, addresses = [], []
    with launched(chromium) as browser:
        page = browser.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("request", lambda request: addresses.append(request.url))
        page.goto((tmp_path / "site/index.html").as_uri())
        page.wait_for_selector(".js-plotly-plot .bars path")
        page.get_by_role("link", name=f"{MARKUP} #").first.click()
        page.wait_for_selector(".js-plotly-plot .bars path")
        assert page.inner_text("h1").startswith(MARKUP) and page.locator("img").count() == 0
    assert errors == [] and all(address.startswith("file:") for address in addresses)
