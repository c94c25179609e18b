"""The server as a script or a proxy meets it."""

import re
import shutil
import signal
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from urllib.parse import urljoin

import pytest

import sparklog
from tests.built_logs import BuiltLog
from tests.helpers import FIXTURES, as_lines, events, of_type, one, renamed, run_cli, write_log

[START] = of_type(events("queries"), "ApplicationStart")
APP = f"/api/v1/applications/{START['App ID']}"


def test_jobs_and_tasks_are_those_of_the_log(served):
    log = events("queries")
    jobs = served.get(f"applications/{START['App ID']}/jobs?status=SUCCEEDED&status=failed")
    assert [it["jobId"] for it in jobs] == [it["Job ID"] for it in of_type(log, "JobStart")][::-1]
    ends = [it for it in of_type(log, "TaskEnd") if it["Stage ID"] == 0]
    [slowest] = served.get(
        f"applications/{START['App ID']}/stages/0/0/taskList?sortBy=-runtime&length=1"
    )
    assert slowest["taskMetrics"]["executorRunTime"] == max(
        it["Task Metrics"]["Executor Run Time"] for it in ends
    )
    assert (
        served.get("applications?status=running")
        == served.get("applications?minDate=2999-01-01")
        == []
    )


@pytest.mark.parametrize(
    ("path", "status", "reason"),
    [
        ("/api/v1/applications/nobody/jobs", 404, "no such app: nobody"),
        ("/api/v1/applications?limit=many", 400, "limit must be a whole number"),
        ("/api/v1/applications?minDate=soon", 400, "minDate must be like"),
        (f"{APP}/jobs?status=x", 400, "status must be one of"),
        (f"{APP}/jobs/99999", 404, "unknown job"),
        (f"{APP}/stages/0/9", 404, "unknown stage"),
        (f"{APP}/stages/0/0/taskSummary?quantiles=2", 400, "from 0 to 1"),
        (f"{APP}/stages/0/0/taskList?sortBy=1;DROP", 400, "sortBy must be one of"),
        (f"{APP}/logs", 404, "does not store"),
        ("/?page=0", 400, "page must be"),
        ("/runs/..%2Flogs%2Fqueries.zstd", 404, "No stored run"),
        ("/assets/..%2Fsparklog.duckdb", 404, ""),
        ("/application?name=%27%00", 404, "No stored run"),
        ("/compare?a=x", 400, "two runs"),
        ("/compare?a=logs/faults.zstd&b=x", 404, "No stored run"),
    ],
)
def test_a_bad_request_gets_the_reason(served, path, status, reason):
    answer = served.ask(path)
    assert answer[0] == status and reason in answer[1]


def test_it_answers_only_to_its_own_name_and_changes_nothing(served):
    assert (
        served.ask("/", Host="evil.example")[0] == 400
        and served.ask("/", Host="localhost:1")[0] == 200
    )
    assert served.ask("/", "POST")[0] == 405


def test_another_address_needs_a_token_and_a_token_is_checked(start, tmp_path):
    refused = run_cli("serve", "logs", "--host", "0.0.0.0", cwd=tmp_path)
    assert refused.returncode == 2 and "SPARKLOG_TOKEN" in refused.stderr
    server = start(tmp_path, SPARKLOG_TOKEN="sesame")
    assert [
        server.ask(it)[0] for it in ("/", "/?token=é".replace("é", "%C3%A9"), "/api/v1/version")
    ] == [401] * 3
    status, _, headers = server.ask("/?token=sesame")
    cookie = headers["Set-Cookie"].partition(";")[0]
    assert status == 200 and "sesame" not in cookie
    assert (
        server.ask("/", Cookie=cookie)[0]
        == server.ask("/", Authorization="Bearer sesame")[0]
        == 200
    )


def test_every_link_is_relative_and_each_kind_leads_somewhere(served):
    waiting, seen, visits = ["/"], set(), Counter()
    while waiting:
        path = waiting.pop(0)
        kind = re.sub(r"(?<=runs/)[^/?]+|(?<==)[^&]*", "", path)
        if path in seen or visits[kind] == 2:
            continue
        seen.add(path)
        visits[kind] += 1
        status, text, _ = served.ask(path)
        links = re.findall(r'<(?:a|link|script)[^<>]* (?:href|src)="([^"#]+)', text)
        own = [unescape(it) for it in links if not it.startswith(("data:", "http"))]
        own = [] if "assets" in path else own
        assert status == 200 and not any(it.startswith("/") for it in own), path
        waiting += (urljoin(path, it) for it in own)
    assert {"/runs/", "/runs/?list=", "/application?name="} <= set(visits)
    location = served.ask(f"/history/{START['App ID']}/jobs/")[2]["Location"]
    assert location.startswith("../../../runs/")


def test_readers_get_no_error_while_logs_arrive_and_a_kill_loses_nothing(start, tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "bad.zstd").write_bytes(b"no log")
    server = start("logs", "--interval", "0.1")

    def read(turn):
        if turn % 10 == 0:
            new = write_log(tmp_path / f"app-{turn}", renamed("word_count", f"app-{turn}"))
            shutil.move(new, tmp_path / "logs")
        return server.ask("/" if turn % 2 else "/api/v1/applications")[0]

    with ThreadPoolExecutor(20) as readers:
        assert set(readers.map(read, range(60))) == {200}
    server.wait_for(6)
    assert run_cli("runs", cwd=tmp_path).stdout.count("app-") == 6
    server.process.send_signal(signal.SIGKILL)
    with sparklog.connect(tmp_path / "sparklog.duckdb") as con:
        assert one(con, "SELECT count(*) FROM runs") == 6


def test_it_serves_a_lake_and_outlives_a_folder_that_is_not_there(start, tmp_path):
    server = start("later", "--lake", tmp_path / "lake", "--interval", "0.1")
    assert server.ask("/")[0] == 200
    (tmp_path / "new").mkdir()
    shutil.copy(FIXTURES / "queries.zstd", tmp_path / "new")
    (tmp_path / "new").rename(tmp_path / "later")
    server.wait_for(1)
    assert server.ask(f"{APP}/stages")[0] == 200


def test_diagnose_prints_a_link_unless_it_is_anonymized(tmp_path):
    (tmp_path / "sparklog.toml").write_text('server = "https://spark.example.com/logs/"')
    said = run_cli("diagnose", FIXTURES / "queries.zstd", cwd=tmp_path).stdout
    assert f"https://spark.example.com/logs/runs/{START['App ID']}_" in said
    assert "example.com" not in run_cli("diagnose", "--anonymize", cwd=tmp_path).stdout


def test_links_of_the_history_server_keep_their_place(served):
    def place(path):
        return served.ask(f"/history/{START['App ID']}/{path}")[2]["Location"].partition("#")[2]

    assert place("stages/stage/?id=1&attempt=0") == "stage-1"
    assert place("SQL/execution/?id=2") == "query-2"
    assert place("jobs/job/?id=1") == ""


def test_a_side_of_a_comparison_can_have_repeats(served):
    apps = served.get("applications?limit=3")
    a, b, c = (served.ask(f"/history/{it['id']}")[2]["Location"].split("/")[-1] for it in apps)
    status, text, _ = served.ask(f"/compare?a={a},{b}&b={c}")
    assert status == 200 and text != served.ask(f"/compare?a={a}&b={c}")[1]
    assert served.ask(f"/compare?a={a},nobody&b={c}")[0] == 404


def test_an_application_is_found_by_the_name_of_one_of_its_runs(start, tmp_path):
    log = BuiltLog("daily-2024-03-01").job(0, [(0, 1)]).end(1)
    sparklog.ingest(write_log(tmp_path / "log", as_lines(log)), db=tmp_path / "sparklog.duckdb")
    status, text, _ = start().ask("/application?name=daily-2024-03-01")
    assert status == 200 and "daily-#" in text
