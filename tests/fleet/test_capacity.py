"""costs, fixes, size and regressions, on built logs whose answers follow from their numbers."""

import json
import math
import random

import pytest

import sparklog
from tests.built_logs import START, BuiltLog
from tests.helpers import as_lines, one, rows, run_cli, stored, write_log

GIB, HOUR, DAY_MS = 2**30, 3600, 86_400_000


def on_day(events, day):
    """The same run of the same application, on a later day."""

    def moved(value):
        if isinstance(value, dict):
            return {key: moved(it) for key, it in value.items()}
        if isinstance(value, list):
            return list(map(moved, value))
        return value + day * DAY_MS if type(value) is int and START <= value < 2 * START else value

    return moved(events)


def waves(log, start, count, slots, seconds, **metrics):
    tasks = [
        (start + i // slots * seconds, start + (i // slots + 1) * seconds) for i in range(count)
    ]
    return log.job(start, tasks, **metrics)


def ask(folder, *words):
    done = run_cli(*words, "--format", "json", cwd=folder)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def store(folder, *logs):
    paths = [write_log(folder / f"{at}.log", as_lines(it)) for at, it in enumerate(logs)]
    sparklog.ingest(paths, db=folder / "sparklog.duckdb")
    return folder


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    """An executor for two hours and one for the second hour; and another team's for one hour."""
    memory = {
        "spark.executor.memory": "10g",
        "spark.driver.memory": "2g",
        "spark.driver.cores": "2",
    }
    memory |= {"spark.memory.offHeap.enabled": "true", "spark.memory.offHeap.size": "3g"}
    memory |= {"spark.executor.pyspark.memory": "2g", "spark.yarn.isPython": "true"}
    etl = BuiltLog(
        "etl", settings=memory | {"spark.yarn.queue": "data", "spark.yarn.tags": "team=a"}
    )
    etl.executor(HOUR, 4, "2").job(0, [(0, HOUR)]).job(HOUR, [(HOUR, 1.5 * HOUR)])
    plain = {"spark.executor.memory": "1g", "spark.executor.memoryOverhead": "1024"}
    report = BuiltLog("report", cores=2, settings=plain).job(0, [(0, HOUR)] * 2)
    return store(tmp_path_factory.mktemp("priced"), etl.end(2 * HOUR), on_day(report.end(HOUR), 40))


def test_costs_count_each_executors_own_life_its_container_and_the_driver(priced):
    etl, report = ask(priced, "costs", "--core-hour", 2, "--gib-hour", 0.5)
    assert (etl["application"], etl["core_hours"]) == ("etl", 3 * 4 + 2 * 2)
    assert etl["gib_hours"] == pytest.approx(3 * (10 + 1 + 3 + 2) + 2 * (2 + 0.375))
    assert etl["cost"] == pytest.approx(2 * etl["core_hours"] + 0.5 * etl["gib_hours"])
    assert (report["core_hours"], report["gib_hours"]) == pytest.approx((3, 2 + 1.375))


@pytest.mark.parametrize(
    "by", ["user", "queue", "tag", "tag:team", "month", "query", "phase,month"]
)
def test_the_parts_add_up_however_they_are_grouped(priced, by):
    parts = ask(priced, "costs", "--by", by, "--core-hour", 1)
    assert sum(it["cost"] for it in parts) == pytest.approx(19) and (len(parts) > 1 or by == "user")


def test_prices_come_from_a_file_and_a_bad_one_is_named(priced, tmp_path):
    db = ["--db", priced / "sparklog.duckdb"]
    assert (
        "not the bill" in (plain := run_cli("costs", *db, cwd=tmp_path).stdout)
        and "cost " not in plain
    )
    (tmp_path / "sparklog.toml").write_text('core_hour = 2\ncurrency = "EUR"\n', "utf-16")
    assert "38.00 EUR" in run_cli("costs", *db, cwd=tmp_path).stdout
    (tmp_path / "sparklog.toml").write_text('core_hour = "two"')
    assert "sparklog.toml: core_hour must be a number" in run_cli("costs", *db, cwd=tmp_path).stderr
    assert [
        run_cli("costs", *it, cwd=priced).returncode for it in (["--by=x"], ["--gib-hour=-1"])
    ] == [2, 2]


def nightly(name, is_narrow):
    """One task of 400 s where four could run, or else those four."""
    log = BuiltLog(name)
    return (waves(log, 0, 1, 4, 400) if is_narrow else waves(log, 0, 4, 4, 100)).end(
        400 if is_narrow else 100
    )


def test_a_fix_is_one_row_and_when_it_is_made_the_real_saving_is_told(tmp_path):
    still = [on_day(nightly("still", True), day) for day in range(4)]
    mended = [on_day(nightly("mended", day < 3), day) for day in range(5)]
    store(tmp_path, *still, *mended, nightly("once", True))
    first, second = ask(tmp_path, "fixes", "--core-hour", 1)
    saved_hours = 5 * 300 / HOUR  # four cores and the driver's
    assert (first["application"], first["rule"], second["application"]) == (
        "still",
        "low_parallelism",
        "once",
    )
    assert (first["saving"], second["saving"]) == pytest.approx(
        (4 * saved_hours, saved_hours), rel=0.03
    )
    [done] = ask(tmp_path, "fixes", "--done", "--core-hour", 1)
    assert (done["saving"], done["saved"]) == pytest.approx([5 * saved_hours] * 2, rel=0.03)
    assert ask(tmp_path, "fixes", "--days", 2)[0]["runs"] == 2


def test_no_run_saves_more_than_it_held_and_a_cost_has_a_number(tmp_path):
    with stored(tmp_path, oversized()) as con:
        saved = dict(rows(con, "SELECT rule, promised_core_hours FROM fixes"))
        held = one(con, "SELECT core_hours FROM run_resources")
    assert saved["idle_executors"] > 0 and held / 2 < sum(saved.values()) <= held


def test_diagnose_tells_of_a_much_cheaper_size(shared, tmp_path):
    done = run_cli("diagnose", shared / "workloads/hive_write_databricks", cwd=tmp_path)
    assert "core-hours in place of 446" in " ".join(done.stdout.split())


def oversized(
    name="big", settings=None, peak_bytes=GIB // 4, tasks=32, read_bytes=GIB // 8, **metrics
):
    """Sixteen executors, an hour on the driver, and 32 tasks of 10 min."""
    log = BuiltLog(name, settings={"spark.executor.memory": "16g"} | (settings or {}))
    for number in range(2, 17):
        log.executor(0, 4, str(number))
    metrics |= {"Peak Execution Memory": peak_bytes, "Input Metrics": {"Bytes Read": read_bytes}}
    log.query(
        HOUR,
        HOUR + 600,
        {"nodeName": "Project", "simpleString": "Project", "children": [], "metrics": []},
    )
    return waves(log, HOUR, tasks, 64, 600, metrics=metrics).end(HOUR + 600)


def test_size_gives_the_cheapest_cluster_that_meets_a_deadline(tmp_path):
    store(tmp_path, oversized())
    [size] = ask(tmp_path, "size", "--deadline", "85m")
    assert (size["executors"], size["predicted_ms"]) == (4, (HOUR + 2 * 600) * 1000)
    assert size["core_hours"] == pytest.approx(17 * 80 / 60)
    # Four tasks of 256 MiB at once, in the 0.6 of the heap that Spark manages.
    assert 300 * 2**20 + GIB / 0.6 <= size["heap_bytes"] <= 2.5 * GIB
    assert size["settings"]["spark.executor.instances"] == "4"
    assert size["settings"]["spark.executor.memoryOverhead"] == "1639m"  # as it was, by default
    assert ask(tmp_path, "size")[0]["executors"] == 1
    assert "No size meets" in run_cli("size", "--deadline", "1m", cwd=tmp_path).stdout
    assert run_cli("size", "--deadline", "soon", cwd=tmp_path).returncode == 2


def test_size_rests_on_the_largest_input_and_on_no_unfinished_run(tmp_path):
    small, cut = oversized(peak_bytes=1, tasks=2), oversized(peak_bytes=1, tasks=60)[:-1]
    store(tmp_path, oversized(), on_day(small, 1), on_day(cut, 2))
    [size] = ask(tmp_path, "size", "--deadline", "85m")
    assert (size["runs"], size["executors"]) == (2, 4) and size["heap_bytes"] > GIB / 0.6


def test_tasks_that_read_huge_files_keep_room_for_their_row_groups(tmp_path):
    [size] = ask(store(tmp_path, oversized(peak_bytes=0, read_bytes=5 * GIB)), "size")
    assert 4 * GIB < size["heap_bytes"] < 6 * GIB and "read or wrote 5" in size["heap_basis"]


def test_a_gpu_that_ran_out_of_memory_is_no_reason_for_more_heap(shared, tmp_path):
    with stored(tmp_path, shared / "workloads/gpu_out_of_memory.zstd") as con:
        assert "GPU" in str(rows(con, "SELECT title, evidence FROM findings"))
        assert rows(con, "SELECT ran_out_of_memory FROM internal.run_capacity") == [(False,)]


def test_dynamic_allocation_gets_bounds_that_agree(tmp_path):
    dynamic = {
        "spark.dynamicAllocation.enabled": "true",
        "spark.dynamicAllocation.minExecutors": "16",
    }
    [size] = ask(store(tmp_path, oversized(settings=dynamic)), "size", "--deadline", "85m")
    bounds = {
        key.rpartition(".")[2]: it for key, it in size["settings"].items() if "emory" not in key
    }
    assert bounds == {"maxExecutors": "4", "minExecutors": "4"}


@pytest.mark.parametrize(
    ("options", "why"),
    [({"Disk Bytes Spilled": 9}, "spilled"), ({"peak_bytes": None}, "only from 3.0")],
)
def test_with_too_little_evidence_the_heap_stays(tmp_path, options, why):
    [size] = ask(store(tmp_path, oversized(**options)), "size")
    assert "spark.executor.memory" not in size["settings"] and why in size["heap_basis"]


def timed(seconds, cores=4, input_gib=1, **options):
    metrics = {"Input Metrics": {"Bytes Read": round(input_gib * GIB)}}
    return BuiltLog("job", cores, **options).job(0, [(0, seconds)], metrics=metrics).end(seconds)


@pytest.mark.parametrize(
    ("after", "cause", "words"),
    [
        ({"cores": 4, "input_gib": 3}, "cores", "The cluster went from 24 cores to 4."),
        ({"input_gib": 3}, "input", "from 1.0 GiB to 3.0 GiB, which explains that"),
        ({"settings": {"spark.sql.adaptive.enabled": "false"}}, "setting", "from not set to false"),
        ({"version": "4.0.0"}, "version", "Spark went from 3.5.1 to 4.0.0."),
    ],
)
def test_a_regression_has_its_date_and_first_cause_and_compare_leads_with_that(
    tmp_path, after, cause, words
):
    logs = [timed(it, 24) for it in (9, 8, 10, 9, 9)]
    logs += [timed(it, **{"cores": 24} | after) for it in (22, 57, 30)]
    store(tmp_path, *(on_day(log, day) for day, log in enumerate(logs)))
    [found] = ask(tmp_path, "regressions")
    assert (found["before_ms"], found["after_ms"], found["cause"]) == (9000, 30_000, cause)
    assert found["since"].startswith("2023-11-19")  # the first run was on 14 November
    compared = run_cli("compare", found["before_run_id"], found["after_run_id"], cwd=tmp_path)
    assert (
        words in compared.stdout.splitlines()[4]
        and words in run_cli("regressions", cwd=tmp_path).stdout
    )


def found_in(tmp_path, histories):
    """The first slower run of each history of (duration, input). They skip the ingest."""
    db = store(tmp_path, timed(1)) / "sparklog.duckdb"
    made = [
        {
            "name": f"app {chr(97 + at // 26)}{chr(97 + at % 26)}",
            "day": day,
            "ms": 1e6 * time,
            "bytes": 1e9 * size,
        }
        for at, history in enumerate(histories)
        for day, (time, size) in enumerate(history)
    ]
    (tmp_path / "made.json").write_text(json.dumps(made))
    with sparklog.connect(db, read_only=False) as con:
        con.execute(f"""
            CREATE TEMP VIEW made AS SELECT *, name || day AS id FROM '{tmp_path}/made.json';
            INSERT INTO runs (run_id, app_name, started_at, duration_ms)
            SELECT id, name, TIMESTAMP '2026-01-01' + to_days(day), ms FROM made;
            INSERT INTO internal.run_capacity (run_id, has_ended, input_bytes)
            SELECT id, true, bytes FROM made
        """)
        return rows(con, "SELECT day(since) - 1, cause FROM regressions")


def simulated(seed, count, step_at=None, input_noise=0.0, growth=0.0):
    chance = random.Random(seed)
    for _ in range(count):
        sizes = [math.exp(chance.gauss(growth * day, input_noise)) for day in range(30)]
        steps = [1.3 if step_at is not None and day >= step_at else 1 for day in range(30)]
        yield [
            (size * step * chance.gauss(1, 0.1), size)
            for size, step in zip(sizes, steps, strict=True)
        ]


@pytest.mark.parametrize(("step_at", "input_noise"), [(6, 0), (15, 0), (25, 0), (15, 0.5)])
def test_nine_in_ten_steps_of_30_percent_are_found_to_within_two_runs(
    tmp_path, step_at, input_noise
):
    found = found_in(tmp_path, simulated(step_at, 200, step_at, input_noise))
    assert sum(abs(day - step_at) <= 2 and cause != "input" for day, cause in found) >= 180


@pytest.mark.parametrize("input_noise", [0, 0.5])
def test_under_2_percent_of_steady_histories_raise_an_alarm(tmp_path, input_noise):
    assert len(found_in(tmp_path, simulated(1, 600, input_noise=input_noise))) < 12


def test_growth_that_the_input_explains_is_called_that(tmp_path):
    found = found_in(tmp_path, simulated(2, 100, growth=0.03))
    assert sum(cause == "input" for _, cause in found) >= 95
