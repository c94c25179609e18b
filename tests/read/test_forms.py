"""However a log is packed, split or saved, the same rows are stored."""

import gzip
import io
import json
import tarfile
import zipfile

import pytest
import zstandard

import sparklog
from tests.helpers import FIXTURES, contents, events, one, renamed, rows, stored, text_of, write_log

TEXT = text_of("queries")
LINES = TEXT.splitlines(keepends=True)


def pieces(count):
    size = -(-len(LINES) // count)
    found = [b"".join(LINES[at : at + size]) for at in range(0, len(LINES), size)]
    return found + [b""] * (count - len(found))


def rolling(count=12):
    files = {
        f"events_{n}_app-1.zstd": zstandard.compress(p) for n, p in enumerate(pieces(count), 1)
    }
    files |= {"appstatus_app-1": b"", ".events_1_app-1.zstd.crc": b"crc"}
    return {f"eventlog_v2_app-1/{name}": data for name, data in files.items()}


def databricks(names, context=7):
    def part(number, piece):
        header = {"Event": "DBCEventLoggingListenerMetadata", "Spark Version": "4.3.0"}
        header |= {"Rollover Number": number, "SparkContext Id": context}
        return json.dumps(header).encode() + b"\n" + piece

    parts = [part(*numbered) for numbered in enumerate(pieces(len(names)))]
    return {
        n: gzip.compress(p) if n.endswith(".gz") else p for n, p in zip(names, parts, strict=True)
    }


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in reversed(files.items()):
            info = tarfile.TarInfo(name)
            info.size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return buffer.getvalue()


def folder_of(tmp_path, files):
    for name, data in files.items():
        write_log(tmp_path / "logs" / name, data)
    return tmp_path / "logs"


STAMPED = ["eventlog-2024-01-01--09-00.gz", "eventlog-2024-01-01--10-00.gz", "eventlog"]
FORMS = {
    "misleading name": {"log.zip": gzip.compress(TEXT)},
    "utf-16": {"log": TEXT.decode().replace("\n", "\r\n").encode("utf-16")},
    "pretty array": {"log": json.dumps(events("queries"), indent=1, sort_keys=True).encode()},
    "sorted keys": {
        "log": "\n".join(json.dumps(e, sort_keys=True) for e in events("queries")).encode()
    },
    "rolling": rolling(),
    "history server zip": {"eventLogs-app-1.zip": zipped(rolling() | {"__MACOSX/x": b"x"})},
    "tar.gz": {"logs.tgz": gzip.compress(tarred(rolling()))},
    "zip in tar.zst": {"logs": zstandard.compress(tarred({"inner.zip": zipped({"log": TEXT})}))},
    "member that climbs": {"a.zip": zipped({"../../escaped": TEXT, "notes.json": b'{"a": 1}'})},
    "databricks": databricks(STAMPED),
    "databricks renamed": databricks(["c", "b.gz", "a"]),
    "databricks with no headers": dict(zip(STAMPED, pieces(3), strict=True)),
}


def without_event_count(con):
    return contents(con) | {"runs": rows(con, "SELECT run_id, duration_ms, complete FROM runs")}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    with stored(tmp_path_factory.mktemp("clean"), TEXT) as con:
        assert one(con, "SELECT count(*) FROM tasks") == TEXT.count(b'"SparkListenerTaskEnd"') > 0
        return without_event_count(con)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_rows_of_the_plain_log(form, clean, tmp_path):
    folder = folder_of(tmp_path, FORMS[form])
    before = set(folder.rglob("*"))
    with stored(tmp_path, folder) as con:
        assert without_event_count(con) == clean
        assert rows(con, "FROM ingest_warnings") == []
    assert set(folder.rglob("*")) == before
    assert not (tmp_path / "escaped").exists()


def test_parts_named_one_by_one_or_by_a_glob_are_one_log(clean, tmp_path):
    folder = folder_of(tmp_path, rolling()) / "eventlog_v2_app-1"
    for paths in (sorted(folder.glob("[a-z]*")), [f"{folder}/events_*"]):
        with stored(tmp_path, *paths) as con:
            assert without_event_count(con) == clean


def test_sparks_four_codecs(tmp_path):
    paths = [FIXTURES / f"word_count.{codec}" for codec in ("lz4", "snappy", "lzf", "zstd")]
    with stored(tmp_path, *paths) as con:
        found = rows(
            con, "SELECT complete, count(*) FROM tasks JOIN runs USING (run_id) GROUP BY run_id, 1"
        )
    assert found == [(True, 44)] * 4


@pytest.mark.parametrize(
    ("change", "kind", "place"),
    [
        (
            lambda files: files.pop("eventlog_v2_app-1/events_3_app-1.zstd"),
            "missing_part",
            "events_4_",
        ),
        (
            lambda files: files.update({"eventlog_v2_app-1/events_3_app-1": b"\n"}),
            "repeated_part",
            "events_3_",
        ),
    ],
)
def test_a_missing_or_repeated_part_is_named(change, kind, place, tmp_path):
    files = rolling()
    change(files)
    with stored(tmp_path, folder_of(tmp_path, files)) as con:
        assert place in one(con, "SELECT place FROM ingest_warnings WHERE kind = ?", kind)


def test_a_compacted_part_stands_for_all_before_it(clean, tmp_path):
    files = rolling() | {"eventlog_v2_app-1/events_3_app-1.zstd.compact": b"".join(pieces(12)[:3])}
    with stored(tmp_path, folder_of(tmp_path, files)) as con:
        assert without_event_count(con) == clean
        assert rows(con, "SELECT kind FROM ingest_warnings") == [("compacted",)]


def test_many_logs_are_stored_and_other_files_skipped(tmp_path):
    files = {f"day-{n % 2}/app-{n}": renamed("streaming", f"app-{n}") for n in range(12)}
    folder = folder_of(tmp_path, files | {"README.txt": b"notes", "empty.inprogress": b""})
    result = sparklog.ingest(folder, db=tmp_path / "db")
    assert sorted(run.run_id.partition("_")[0] for run in result.runs) == sorted(
        f"app-{n}" for n in range(12)
    )
    assert sorted(p.message for p in result.skipped) == [
        "it is not a Spark event log",
        "the file is empty",
    ]


def test_a_part_stored_alone_gives_way_to_its_whole_log(tmp_path):
    folder = folder_of(tmp_path, rolling(2)) / "eventlog_v2_app-1"
    sparklog.ingest(folder / "events_2_app-1.zstd", db=tmp_path / "db")
    sparklog.ingest(folder, db=tmp_path / "db")
    with sparklog.connect(tmp_path / "db") as con:
        assert rows(con, "SELECT app_name FROM runs") == [("queries",)]
