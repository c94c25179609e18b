"""Real runs of table formats and native engines. benchmarks/engines has their statements."""

import pytest

from tests.helpers import FIXTURES, events, of_type, one, rows, stored

OF_APP = "SEMI JOIN (FROM runs WHERE app_name = ?) USING (run_id)"
CURES = {
    "delta rewrite": ("copied_rows", "delta.enableDeletionVectors = true"),
    "iceberg rewrite": ("copied_rows", "'write.merge.mode' = 'merge-on-read'"),
    "delta whole_target": ("merge_without_pruning", "ON condition"),
    "iceberg whole_target": ("merge_without_pruning", "ON condition"),
    "delta small_files": ("small_files", "OPTIMIZE shop.crumbs"),
    "iceberg small_files": ("small_files", "rewrite_data_files(table => 'shop.crumbs')"),
    "iceberg delete_files": ("delete_files", "rewrite_data_files(table => 'shop.worn'"),
    "delta no_skipping": ("no_pruning", "OPTIMIZE shop.mixed ZORDER BY (price)"),
    "iceberg no_skipping": ("no_pruning", "sort_order => 'price'"),
    "delta long_log": ("slow_table_log", "checkpointInterval"),
    "iceberg many_manifests": ("slow_table_log", "rewrite_manifests('shop.listed')"),
    "delta eager_commits": ("eager_checkpoints", "checkpointInterval = 10"),
    "delta eager_sink": ("eager_checkpoints", "checkpointInterval = 10"),
    "comet fallback": ("native_fallback", "Comet left Filter size(sentences("),
    "gluten fallback": ("native_fallback", "Gluten left Filter size(sentences("),
}


@pytest.fixture(scope="module")
def con(tmp_path_factory):
    with stored(tmp_path_factory.mktemp("engines"), FIXTURES / "engines") as con:
        yield con


@pytest.mark.parametrize("name", CURES)
def test_the_cure_is_named_and_gains_half_of_its_promise(con, name):
    query = f"SELECT evidence || advice, recoverable_ms FROM findings {OF_APP} WHERE rule = ?"
    [(words, promised_ms)] = rows(con, query, f"{name}.slow", CURES[name][0])
    slow_ms, followed_ms = (
        one(con, "SELECT duration_ms FROM runs WHERE app_name = ?", f"{name}.{variant}")
        for variant in ("slow", "followed")
    )
    assert CURES[name][1] in words and slow_ms - followed_ms >= promised_ms / 2


def test_healthy_runs_have_no_finding_and_no_log_has_a_warning(con):
    healthy = "app_name SIMILAR TO '.*(followed|healthy|operations|sink|tpch)'"
    assert one(con, f"SELECT count(*) FROM runs WHERE {healthy}") > 20
    assert (
        rows(con, f"SELECT app_name, rule FROM findings JOIN runs USING (run_id) WHERE {healthy}")
        == []
    )
    assert rows(con, "FROM ingest_warnings") == rows(con, "FROM internal.rule_errors") == []


@pytest.mark.parametrize("engine", ["delta", "delta3", "iceberg"])
def test_each_statement_is_one_phase_that_writes_its_rows_to_the_table(con, engine):
    name = f"{engine} operations"
    phases = {it for (it,) in rows(con, f"SELECT phase FROM phase_timings {OF_APP}", name)}
    named = {f"{it}: shop.orders" for it in ("write", "merge", "update", "delete", "compact")}
    assert {it.partition(" #")[0] for it in phases if " at " not in it} == named | {
        "startup",
        "other",
    }
    query = f"SELECT table_name, row_count FROM table_io {OF_APP} WHERE access = 'write'"
    written = rows(con, f"{query} ORDER BY execution_id", name)
    assert written[:3] == [("shop.orders", 40_000)] * 3
    assert {it[0] for it in written} == {"shop.orders"}
    assert sum(it[1] for it in written[6:]) == 80_000 + 1000 - 300  # what compaction wrote


@pytest.mark.parametrize("engine", ["delta", "delta3", "hudi"])
def test_a_merge_has_named_steps_and_the_formats_own_jobs_have_their_cause(con, engine):
    name = f"{engine} operations"
    steps = rows(con, f"SELECT step FROM step_timings {OF_APP} WHERE phase LIKE 'merge%'", name)
    assert {it for (it,) in steps} >= {"find matches", "write files", "table metadata"}
    query = f"SELECT sum(wall_ms) FROM time_causes {OF_APP} WHERE cause = 'table_metadata'"
    assert one(con, query, name) > 500
    phases = rows(con, f"SELECT phase FROM phase_timings {OF_APP}", name)
    assert not any(word in str(phases) for word in ("<br/>", "FSUtils", "Executor"))


def test_an_iceberg_scan_has_its_filter_and_what_that_skipped(con):
    query = f"SELECT files, pruned_files FROM table_io {OF_APP} WHERE pushed_filters = 'day = 3'"
    assert rows(con, query, "iceberg operations") == [(1, 7)]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("delta duplicate_source", "one source row"),
        ("iceberg duplicate_source", "one source row"),
        ("delta wrong_columns", "try_cast"),  # Spark logs only the end of that query
        ("comet skew", "Salt the key"),
        ("gluten skew", "Salt the key"),
    ],
)
def test_the_advice_on_other_troubles(con, name, words):
    assert words in one(con, f"SELECT advice FROM findings {OF_APP}", name)


@pytest.mark.parametrize(
    ("engine", "metric"), [("comet", "spilled bytes"), ("gluten", "bytes written for spilling")]
)
def test_a_native_sort_has_its_own_spill(con, engine, metric):
    ends = of_type(events(f"engines/{engine}.spill"), "TaskEnd")
    updates = [it for end in ends for it in end["Task Info"]["Accumulables"]]
    expected = sum(int(it["Update"]) for it in updates if it.get("Name", "").endswith(metric))
    query = f"SELECT sum(spill_bytes) FROM sql_operators {OF_APP}"
    assert one(con, query, f"{engine} spill") == pytest.approx(expected, abs=9) != 0


def test_a_minor_native_operator_gets_only_its_own_timer(con):
    query = f"""
        SELECT sum(task_ms), sum(metrics['time to convert batches']) FROM sql_operators {OF_APP}
        WHERE name = 'VeloxResizeBatches'
    """
    [(given_ms, timer_ms)] = rows(con, query, "gluten tpch")
    assert timer_ms / 2 < given_ms <= timer_ms + 1  # timers that overlap are scaled to fit
