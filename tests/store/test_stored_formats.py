"""What users stored with an earlier release opens whole. Add an archive for each new format."""

import tarfile

import pytest

import sparklog
from tests.helpers import FIXTURES, contents, one, stored


@pytest.mark.parametrize("archive", sorted((FIXTURES / "formats").iterdir()), ids=lambda p: p.name)
@pytest.mark.parametrize("store", ["database", "lake"])
def test_a_stored_sample_has_the_rows_of_a_new_ingest_and_takes_more(archive, store, tmp_path):
    with tarfile.open(archive) as files:
        files.extractall(tmp_path, filter="data")
    logs = [FIXTURES / "marks-v1.zstd", FIXTURES / "faults.zstd"]
    with sparklog.connect(tmp_path / store) as old, stored(tmp_path, *logs) as new:
        assert contents(old) == contents(new)
    sparklog.ingest(FIXTURES / "queries.zstd", db=tmp_path / store)
    with sparklog.connect(tmp_path / store) as con:
        assert one(con, "SELECT count(DISTINCT run_id) FROM phase_timings") == 3
