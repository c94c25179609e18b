"""Our numbers are Spark's own."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import sparklog
from benchmarks.history_server import history_server
from tests import quick_jvm
from tests.helpers import ROOT, one, rows, stored

STAGE_FIELDS = {
    "succeeded_tasks": "numCompleteTasks",
    "failed_tasks": "numFailedTasks",
    "killed_tasks": "numKilledTasks",
    "run_time_ms": "executorRunTime",
    "input_bytes": "inputBytes",
    "output_bytes": "outputBytes",
    "shuffle_read_bytes": "shuffleReadBytes",
    "shuffle_write_bytes": "shuffleWriteBytes",
    "memory_spill_bytes": "memoryBytesSpilled",
    "disk_spill_bytes": "diskBytesSpilled",
}
# The History Server shows 0 for what the log does not say.
STAGE_METRICS = f"""
    SELECT stage_id, stage_attempt, status, {", ".join(f"coalesce({c}, 0)" for c in STAGE_FIELDS)}
    FROM stage_metrics WHERE run_id = ? ORDER BY ALL
"""
JOBS = "SELECT job_id, status FROM jobs WHERE run_id = ? ORDER BY ALL"


def test_the_recorded_answers_for_real_logs(shared, tmp_path):
    answers = json.loads((shared / "history-server-answers.json").read_text())
    db = tmp_path / "db"
    result = sparklog.ingest([shared / "logs" / name for name in answers], db=db)
    run_ids = {run.source: run.run_id for run in result.runs}
    with sparklog.connect(db) as con:
        for name, answer in answers.items():
            run_id = run_ids[str(shared / "logs" / name)]
            query = (
                "SELECT app_id, complete, if(complete, duration_ms, NULL) FROM runs "
                "WHERE run_id = ?"
            )
            assert rows(con, query, run_id) == [
                (answer["app_id"], answer["complete"], answer["duration_ms"])
            ], name
            assert rows(con, JOBS, run_id) == sorted(
                tuple(job.values()) for job in answer["jobs"]
            ), name
            columns = ("stage_id", "stage_attempt", "status", *STAGE_FIELDS)
            expected = sorted(tuple(stage[c] for c in columns) for stage in answer["stage_metrics"])
            assert rows(con, STAGE_METRICS, run_id) == expected, name
    assert len(answers) > 40


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """A fresh log of a small cluster that goes wrong in every way, in both tools."""
    logs = tmp_path_factory.mktemp("faults")
    command = [sys.executable, "-m", "tests.fixtures.applications", "faults", logs]
    env = os.environ | {"JAVA_TOOL_OPTIONS": quick_jvm.options()}  # for the executors
    made = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=240)
    assert made.returncode == 0, made.stderr[-2000:]
    log = Path(made.stdout.splitlines()[-1])
    with (
        history_server(logs, memory="1g") as server,
        stored(tmp_path_factory.mktemp("db"), log) as con,
    ):
        app_id, run_id = rows(con, "SELECT app_id, run_id FROM runs")[0]
        yield (
            con,
            run_id,
            lambda path: server.get(f"applications/{app_id}/{path}"),
            f"{server.url}/history/{app_id}",
        )


@pytest.mark.spark
def test_jobs_and_stages_equal_a_live_servers(live):
    con, run_id, get, _ = live
    assert rows(con, JOBS, run_id) == sorted((j["jobId"], j["status"].lower()) for j in get("jobs"))
    assert rows(con, STAGE_METRICS, run_id) == sorted(
        (s["stageId"], s["attemptId"], s["status"].lower(), *map(s.get, STAGE_FIELDS.values()))
        for s in get("stages")
    )
    assert {"complete", "failed", "skipped"} <= {
        s for (s,) in rows(con, "SELECT status FROM stages")
    }
    assert one(con, "SELECT max(stage_attempt) FROM stages") > 0


@pytest.mark.spark
def test_tasks_equal_a_live_servers(live):
    con, _, get, _ = live
    tasks = [task for stage in get("stages?details=true") for task in stage["tasks"].values()]
    expected = sorted(
        (
            *(t["taskId"], t["index"], t["attempt"], t["partitionId"], t["executorId"]),
            t["status"].lower().replace("success", "succeeded"),
            # Spark sometimes logs no end for a task that it sent to a dying executor.
            None if t["status"] == "RUNNING" else t["duration"],
            *(
                (
                    t["schedulerDelay"],
                    t["taskMetrics"]["executorRunTime"],
                    t["taskMetrics"]["executorCpuTime"],
                )
                if t["status"] == "SUCCESS" and "taskMetrics" in t
                else (None,) * 3
            ),
        )
        for t in tasks
    )
    found = rows(
        con,
        """SELECT task_id, task_index, attempt, partition_id, executor_id, status, duration_ms,
            if(status = 'succeeded', COLUMNS(['scheduler_delay_ms', 'run_time_ms']), NULL),
            if(status = 'succeeded', round(cpu_time_ms * 1e6)::BIGINT, NULL)
        FROM tasks ORDER BY task_id""",
    )
    assert found == expected
    assert {row[5] for row in found} >= {"succeeded", "failed", "killed"}
    assert one(con, "SELECT count(*) FROM tasks WHERE resubmitted") > 0


@pytest.mark.spark
def test_executors_equal_a_live_servers(live):
    con, _, get, _ = live
    executors = get("allexecutors")
    found = rows(
        con,
        """SELECT executor_id, removed_at IS NULL, coalesce(executors.cores, 0),
            executors.storage_memory_bytes, succeeded_tasks,
            coalesce(shuffle_read_bytes, 0), coalesce(shuffle_write_bytes, 0),
            coalesce(gc_time_ms, 0)
        FROM executors JOIN executor_metrics USING (run_id, executor_id) ORDER BY ALL""",
    )
    fields = ("id", "isActive", "totalCores", "maxMemory", "completedTasks")
    fields += ("totalShuffleRead", "totalShuffleWrite", "totalGCTime")
    assert found == sorted(tuple(map(executor.get, fields)) for executor in executors)
    assert sum(not executor["isActive"] for executor in executors) >= 1


@pytest.mark.spark
def test_an_applications_page_on_the_server_is_enough_to_ingest_it(live, tmp_path):
    con, run_id, _, page = live
    with stored(tmp_path, f"{page}/jobs/") as fetched:
        assert rows(fetched, STAGE_METRICS, run_id) == rows(con, STAGE_METRICS, run_id) != []


@pytest.mark.spark
def test_lost_and_retried_work_does_not_inflate_a_steps_records(live):
    con = live[0]
    assert rows(con, "SELECT records_in, records_out FROM step_timings WHERE step = 'pair'") == [
        (800, 800)
    ]
