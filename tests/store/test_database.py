import duckdb
import pytest

import sparklog
from sparklog.store.opening import DatabaseBusy
from tests.helpers import FIXTURES, contents, one, rows


@pytest.fixture
def db(tmp_path):
    sparklog.ingest(FIXTURES / "marks-v1.zstd", db=tmp_path / "db")
    return tmp_path / "db"


def edit(db, sql):
    with duckdb.connect(db) as con:
        con.execute(sql)


def test_every_table_view_and_column_has_a_comment(fixture_logs):
    uncommented = """
        SELECT table_name FROM duckdb_tables() WHERE coalesce(comment, '') NOT LIKE '%Grain:%'
        UNION ALL
        SELECT view_name FROM duckdb_views() WHERE NOT internal
            AND coalesce(comment, '') NOT LIKE '%Grain:%'
        UNION ALL
        SELECT table_name || '.' || column_name FROM duckdb_columns()
            WHERE NOT internal AND comment IS NULL
    """
    assert rows(fixture_logs, uncommented) == []
    assert one(fixture_logs, "SELECT count(*) FROM duckdb_columns() WHERE NOT internal") > 300


def test_a_stock_client_reads_every_view_with_no_download(db):
    config = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with duckdb.connect(db, read_only=True, config=config) as con:
        views = rows(
            con, "SELECT schema_name || '.' || view_name FROM duckdb_views() WHERE NOT internal"
        )
        counts = {view: len(rows(con, f"FROM {view}")) for (view,) in views}
    assert counts["main.phase_timings"] > 0


def test_views_work_in_a_database_attached_under_another_name(db):
    with duckdb.connect() as con:
        con.execute(f"ATTACH '{db}' AS elsewhere (READ_ONLY)")
        assert one(con, "SELECT count(*) FROM elsewhere.phase_timings") > 0


def test_an_upgrade_rebuilds_the_analysis_and_keeps_the_users_own_objects(db):
    with sparklog.connect(db) as con:
        before = contents(con)
    edit(
        db,
        """UPDATE internal.meta SET value = 'old' WHERE key = 'analysis_version';
        CREATE OR REPLACE VIEW phase_timings AS SELECT 1 AS stale; DELETE FROM internal.time_slices;
        CREATE VIEW retired AS SELECT 1;
        INSERT INTO internal.analysis_objects VALUES ('VIEW', 'retired');
        CREATE VIEW mine AS SELECT count(*) FROM step_timings""",
    )
    with sparklog.connect(db) as con:
        assert contents(con) == before
        assert one(con, "FROM mine") > 0
        assert rows(con, "FROM duckdb_views() WHERE view_name = 'retired'") == []


def test_a_newer_format_is_refused_and_left_alone(db):
    edit(db, "UPDATE internal.meta SET value = '99' WHERE key = 'format_version'")
    before = db.read_bytes()
    for attempt in (
        lambda: sparklog.connect(db),
        lambda: sparklog.ingest(FIXTURES / "queries.zstd", db),
    ):
        with pytest.raises(sparklog.SparklogError, match="newer sparklog"):
            attempt()
    assert db.read_bytes() == before


@pytest.mark.parametrize("name", ["notes.duckdb", "eventlog.json"])
def test_a_file_that_is_no_database_is_left_alone(name, tmp_path):
    (tmp_path / name).write_text('{"mine": true}\n' * 2000)
    with pytest.raises(sparklog.SparklogError, match=name):
        sparklog.ingest(FIXTURES / "queries.zstd", db=tmp_path / name)
    assert (tmp_path / name).read_text() == '{"mine": true}\n' * 2000


def test_connections_are_read_only_by_default_and_keep_a_writer_out(db):
    with sparklog.connect(db) as con:
        with pytest.raises(duckdb.Error, match="read-only"):
            con.execute("DELETE FROM runs")
        with pytest.raises(DatabaseBusy, match="read-only connection stops others"):
            sparklog.ingest(FIXTURES / "queries.zstd", db=db)
        assert one(con, "SELECT count(*) FROM runs") == 1
