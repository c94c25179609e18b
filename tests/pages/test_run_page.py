"""What one run's page says, against the raw log."""

import copy
import html
import json
from collections import Counter

import plotly.graph_objects as go
import pytest

from sparklog import units
from sparklog.pages.model import Chart, Notice, Plan, Tiles
from sparklog.pages.render import render
from sparklog.pages.run import context, run_page
from sparklog.pages.tables import Table
from sparklog.store.selection import Scope, narrowed
from tests.helpers import FIXTURES, as_lines, events, of_type, one, rows, stored
from tests.pages.reading import blocks, section

NAMES = ("marks-v1", "queries", "faults", "kmeans")


@pytest.fixture(scope="module")
def con(tmp_path_factory):
    logs = [FIXTURES / f"{name}.zstd" for name in NAMES]
    with stored(tmp_path_factory.mktemp("runs"), *logs) as con:
        yield con


def scope_of(con, name):
    return Scope(one(con, "SELECT run_id FROM runs WHERE source LIKE ?", f"%{name}.zstd"))


def only_page(con):
    return run_page(con, Scope(one(con, "SELECT run_id FROM runs")))


@pytest.fixture(scope="module")
def pages(con):
    return {name: run_page(con, scope_of(con, name)) for name in NAMES}


def figure(page, title):
    return go.Figure(next(blocks(section(page, title).blocks, Chart)).figure)


def bars_titled(page, title, word):
    hovers = [text for trace in figure(page, title).data for text in trace.hovertext]
    return sorted(int(it.split()[1].strip(",").split("<")[0]) for it in hovers if word in it[:9])


def drawn_ms(page):
    top = figure(page, "Where the time went")
    scale = {" ms": 1, " s": 1000}[top.layout.xaxis.ticksuffix]
    return scale * sum(sum(trace.x) for trace in top.data if trace.type == "bar")


def tiles(page):
    return {tile.label: tile for tile in next(blocks(page.top, Tiles)).tiles}


@pytest.mark.parametrize("name", NAMES)
def test_the_top_chart_and_the_steps_add_up_to_the_logs_duration(pages, name):
    log = events(name)
    [start], [end] = of_type(log, "ApplicationStart"), of_type(log, "ApplicationEnd")
    duration_ms = end["Timestamp"] - start["Timestamp"]
    steps = next(blocks(section(pages[name], "Inside the phases").blocks, Table))
    assert drawn_ms(pages[name]) == pytest.approx(duration_ms)
    assert sum(row["wall_ms"] for row in steps.rows) == pytest.approx(duration_ms)
    assert units.duration(duration_ms) in pages[name].headline


def test_jobs_that_only_carry_marks_are_neither_drawn_nor_counted(pages):
    jobs = of_type(events("marks-v1"), "JobStart")
    working = [job["Job ID"] for job in jobs if job["Stage IDs"]]
    assert 0 < len(working) < len(jobs)
    assert bars_titled(pages["marks-v1"], "Jobs and stages", "Job") == working
    assert tiles(pages["marks-v1"])["Jobs"].value == str(len(working))


def test_every_task_is_drawn_and_failed_ones_stand_apart(pages):
    ends = of_type(events("faults"), "TaskEnd")
    started = sorted(it["Task Info"]["Task ID"] for it in of_type(events("faults"), "TaskStart"))
    failed = {end["Task Info"]["Task ID"] for end in ends if end["Task Info"]["Failed"]}
    assert bars_titled(pages["faults"], "Tasks by executor", "Task") == started
    [red] = [t for t in figure(pages["faults"], "Tasks by executor").data if t.name == "failed"]
    assert len(red.x) == len(failed) > 0


def test_a_phase_has_one_colour_in_every_chart(pages):
    page, seen = pages["marks-v1"], Counter()
    for title in ("Phases by iteration", "Jobs and stages", "Tasks by executor"):
        for trace in figure(page, title).data:
            assert trace.marker.color == page.colours(trace.name)
            seen[trace.name] += 1
    assert seen["train"] == 3
    assert page.colours("train") != page.colours("load")


def test_estimated_phases_are_hatched_and_no_others(con, pages):
    query = "SELECT DISTINCT phase FROM phase_timings WHERE run_id = ? AND method = 'estimated'"
    estimated = {phase for (phase,) in rows(con, query, scope_of(con, "marks-v1").run_id)}
    top = figure(pages["marks-v1"], "Where the time went")
    bars = [trace for trace in top.data if trace.type == "bar" and trace.marker.pattern.shape]
    assert {top.layout.yaxis.ticktext[bar.y[0]] for bar in bars} == estimated != set()


def test_a_log_with_no_marks_has_its_loop_drawn(pages):
    drawn = {x for trace in figure(pages["kmeans"], "Phases by iteration").data for x in trace.x}
    assert drawn >= {1, 2, 3, 4, 5, 6}


@pytest.mark.parametrize(
    ("name", "narrowing", "key", "value"),
    [
        ("marks-v1", {"trial": 2}, "sparklog.trial", "frames"),
        ("queries", {"job_group": "prepare"}, "spark.jobGroup.id", "prepare"),
    ],
)
def test_narrowing_keeps_only_its_own_jobs(con, name, narrowing, key, value):
    jobs = [job for job in of_type(events(name), "JobStart") if job["Stage IDs"]]
    own = [job for job in jobs if job["Properties"].get(key) == value]
    page = run_page(con, narrowed(con, scope_of(con, name), **narrowing))
    assert bars_titled(page, "Jobs and stages", "Job") == [job["Job ID"] for job in own]
    assert 0 < len(own) < len(jobs)
    listed = {row["stage_id"] for row in section(page, "Stages").blocks[0].rows}
    assert set() < listed <= {stage for job in own for stage in job["Stage IDs"]}
    assert value in page.alerts[-1].title


def test_a_window_adds_up_to_its_length_and_clips_the_timeline(con):
    page = run_page(con, narrowed(con, scope_of(con, "faults"), since="14s", until="19s"))
    assert drawn_ms(page) == pytest.approx(5000)
    for title in ("Jobs and stages", "Tasks by executor"):
        spans = [it for t in figure(page, title).data for it in zip(t.base, t.x, strict=True)]
        assert min(start for start, _ in spans) == pytest.approx(14)
        assert max(start + length for start, length in spans) == pytest.approx(19)


def test_a_failed_application_begins_with_its_cause(pages):
    first = pages["queries"].alerts[0]
    assert first.tone == "error" and "no such region" in first.text
    assert pages["kmeans"].alerts == []
    assert [it.title for it in blocks(pages["kmeans"].top, Notice)] == ["No findings"]
    assert not any(it.tone == "good" for it in blocks(pages["faults"].top, Notice))


def test_a_stage_that_a_finding_names_has_a_panel_beyond_the_limits(con, monkeypatch):
    monkeypatch.setattr(context, "MOST_STAGE_ROWS", 0)
    page = run_page(con, scope_of(con, "faults"))
    links = [it.links[0] for it in blocks(section(page, "What to fix").blocks, Notice) if it.links]
    assert links and {link.href for link in links} <= {f"#{panel.id}" for panel in page.panels}


def test_a_stages_breakdown_and_histogram_hold_all_its_tasks(con):
    durations = {}
    for end in of_type(events("kmeans"), "TaskEnd"):
        info = end["Task Info"]
        durations.setdefault(end["Stage ID"], []).append(info["Finish Time"] - info["Launch Time"])
    found = rows(
        con,
        """SELECT stage_id, list_sum(task_counts), max_ms, list_sum([it.task_ms FOR it IN causes])
        FROM internal.stage_time_parts($1)
        JOIN internal.stage_task_histograms($1) USING (stage_id, stage_attempt)""",
        scope_of(con, "kmeans").run_id,
    )
    assert {stage: figures for stage, *figures in found} == {
        stage: [len(times), max(times), pytest.approx(sum(times), abs=2)]
        for stage, times in durations.items()
    }


def test_the_sql_on_the_page_runs_as_it_is(con, pages):
    queries = [sql for it in pages["marks-v1"].sections for sql in it.sql]
    assert all(it.sql and it.how_to_read for it in pages["marks-v1"].sections)
    assert sum(bool(rows(con, sql)) for sql in set(queries)) >= 10


def test_a_damaged_log_says_where_but_not_in_which_folder(tmp_path):
    lines = as_lines(events("queries")).splitlines(keepends=True)
    damaged = b"".join([*lines[:9], b"{broken\n", *lines[9:30], lines[30][:40]])
    with stored(tmp_path, damaged) as con:
        texts = [f"{it.title} {it.text}" for it in blocks(only_page(con).top, Notice)]
    assert any("has no end" in text for text in texts)
    assert any("line 10" in text for text in texts)
    assert str(tmp_path) not in "".join(texts)


def test_a_run_with_no_jobs_says_so_and_is_not_called_healthy(tmp_path):
    log = events("queries")
    idle = [*of_type(log, "LogStart"), *of_type(log, "ApplicationStart"), log[-1]]
    with stored(tmp_path, idle) as con:
        page = only_page(con)
    assert page.headline.startswith("No job ran")
    assert "No findings" not in render(page, assets=".")


def long_stream(batches):
    """A job of the looping fixture, again and again, a second apart."""
    log = events("plain_loop")
    start, end = of_type(log, "JobStart")[-2], of_type(log, "JobEnd")[-2]
    job = json.dumps(log[log.index(start) : log.index(end) + 1])
    steps = {"Job ID": 1, "Stage ID": 100, "Task ID": 100}

    def moved(number):
        def hook(fields):
            for key, value in fields.items():
                if key in steps:
                    fields[key] = value + number * steps[key]
                elif key == "Stage IDs":
                    fields[key] = [stage + 100 * number for stage in value]
                elif type(value) is int and 1e12 < value < 1e13:
                    fields[key] = value + number * 1000
            return fields

        return json.loads(job, object_hook=hook)

    head = copy.deepcopy(log[: log.index(of_type(log, "JobStart")[0])])
    return head + [event for number in range(batches) for event in moved(number)]


def test_a_long_run_is_summed_up_and_stays_small(tmp_path, monkeypatch):
    monkeypatch.setattr(context, "MOST_STAGE_ROWS", 1500)
    log = long_stream(1700)
    with stored(tmp_path, log) as con:
        page = only_page(con)
        busy_ms = one(
            con,
            "SELECT sum(running_tasks * part_ms) FROM internal.executor_load_within(?)",
            one(con, "SELECT run_id FROM runs"),
        )
    tasks = [end["Task Info"] for end in of_type(log, "TaskEnd")]
    assert busy_ms == pytest.approx(sum(it["Finish Time"] - it["Launch Time"] for it in tasks))
    assert figure(page, "Tasks by executor").data[0].type == "heatmap"
    assert max(len(trace.x) for trace in figure(page, "Phases by iteration").data) <= 200
    assert "longest of" in section(page, "Stages").how_to_read
    assert len(render(page).encode()) < 10_000_000


def test_old_and_broken_real_logs_have_pages(shared, tmp_path):
    folders = [shared / "logs" / name for name in ("sparkscope", "sparklint", "dr-elephant")]
    with stored(tmp_path, *folders) as con:
        runs = rows(con, "SELECT run_id, duration_ms FROM runs")
        for run_id, duration_ms in runs:
            page = run_page(con, Scope(run_id))
            assert tiles(page)["Duration"].value == units.duration(duration_ms)
            assert page.headline in html.unescape(render(page, assets="."))
    assert len(runs) > 5


def test_a_failed_querys_plan_marks_the_stage_that_failed(tmp_path):
    log = events("failures/divide_by_zero")
    infos = (it["Stage Info"] for it in of_type(log, "StageCompleted"))
    [failed] = [it["Stage ID"] for it in infos if "Failure Reason" in it]
    with stored(tmp_path, as_lines(log)) as con:
        panels = only_page(con).panels
    shown = (it for panel in panels for part in panel.sections for it in part.blocks)
    marks = [it for plan in blocks(shown, Plan) for box in plan.stages for it in box.findings]
    assert (marks[0].title, "DIVIDE_BY_ZERO" in marks[0].text) == (f"Stage {failed} failed", True)
