import functools
import http.server
import threading

import pytest

import sparklog
from tests.helpers import FIXTURES, one, renamed, rows, stored


def test_s3_folders_and_globs(bucket, tmp_path):
    for number in range(9):
        bucket.pipe(f"history/logs/app-{number}", renamed("streaming", f"app-{number}"))
    bucket.pipe(
        "history/logs/eventlog_v2_a/events_1_a.zstd", (FIXTURES / "queries.zstd").read_bytes()
    )
    db = tmp_path / "db"
    first = sparklog.ingest("s3a://history/logs/app-[01]", db=db)
    second = sparklog.ingest("s3://history/logs", db=db)
    assert [run.outcome for run in first.runs] == ["added"] * 2
    assert sorted(run.outcome for run in second.runs) == ["added"] * 8 + ["unchanged"] * 2
    with pytest.raises(sparklog.SparklogError, match="s3://history/none: nothing was found"):
        sparklog.ingest("s3://history/none", db=db)


@pytest.fixture
def web_server():
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=FIXTURES)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_signed_url_is_read_and_its_signature_is_not_kept(web_server, tmp_path):
    with stored(tmp_path, f"http://{web_server}/queries.zstd?X-Amz-Signature=abc%2F123") as con:
        assert rows(con, "SELECT app_name, complete FROM runs") == [("queries", True)]
        assert "abc" not in one(con, "SELECT source FROM runs")
    with pytest.raises(sparklog.SparklogError, match="nothing was found") as error:
        sparklog.ingest(f"http://{web_server}/absent?sig=abc123", db=tmp_path / "db")
    assert "abc123" not in str(error.value)


def test_a_store_whose_client_is_missing_names_the_extra(monkeypatch, tmp_path):
    def missing(protocol):
        raise ImportError(protocol)

    monkeypatch.setattr("fsspec.get_filesystem_class", missing)
    with pytest.raises(sparklog.SparklogError, match=r"\[gcs\] extra"):
        sparklog.ingest("gs://bucket/logs", db=tmp_path / "db")
