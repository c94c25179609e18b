"""One large log: `sparklog ingest` beside the History Server's replay and pandas.read_json.

python -m benchmarks.big_log FOLDER            makes the log, in about five minutes
python -m benchmarks.ingest LOG [--repeats 3] [--pandas] [--tenfold]
"""

import argparse
import re
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import zstandard

from benchmarks.history_server import history_server
from benchmarks.measure import SPARKLOG, machine, seconds, seconds_and_peak_mb, watching_memory

SMALL_LOG = Path(__file__).parents[1] / "tests/fixtures/queries.zstd"
ID_KEYS = (
    *(b'"Task ID":', b'"Stage ID":', b'"Job ID":', b'{"ID":', b'"accumulatorId":'),
    *(b'"executionId":', b'"rootExecutionId":', b'"spark.sql.execution.id":"'),
)


def compress_as_spark_does(lines, path):
    """Level 1, with a frame ending at each event that is no task's."""
    with path.open("wb") as file, zstandard.ZstdCompressor(1).stream_writer(file) as writer:
        for line in lines:
            writer.write(line)
            if not line.startswith(b'{"Event":"SparkListenerTask'):
                writer.flush(zstandard.FLUSH_FRAME)


def tenfold(log):
    """The log's work ten times over, each copy with its own ids and a day later."""
    with log.open("rb") as file:
        header = []
        while b"SparkListenerApplicationStart" not in (header or [b""])[-1]:
            header.append(file.readline())
        yield from header
        day, start = re.search(rb'"Timestamp":(\d{5})', header[-1])[1], file.tell()
        for copy in range(10):
            prefix = b"%d" % (10 + copy)
            file.seek(start)
            while text := file.read(2**22) + file.readline():
                for key in ID_KEYS:
                    text = text.replace(key, key + prefix)
                for key in (b'ime":', b'Timestamp":'):
                    text = text.replace(key + day, key + b"%d" % (int(day) + copy))
                for line in text.splitlines(keepends=True):
                    if line.startswith(b'{"Event":"SparkListenerJobStart'):
                        line = re.sub(rb'"Stage IDs":\[.*?\]', b'"Stage IDs":[]', line)
                    if copy == 9 or not line.startswith(b'{"Event":"SparkListenerApplicationEnd'):
                        yield line


def replay(log, folder):
    """The first request for an application makes a fresh server replay its log."""
    with tempfile.TemporaryDirectory(dir=folder) as logs:
        Path(logs, log.name).symlink_to(log.resolve())
        with history_server(logs) as server:
            [application] = server.get("applications")
            started = time.perf_counter()
            server.get(f"applications/{application['id']}/jobs")
            elapsed = time.perf_counter() - started
            with watching_memory(server.process.pid) as mb:
                time.sleep(0.1)
    return elapsed, max(mb)


def main(log, repeats, with_pandas, with_tenfold, folder):
    db = folder / "bench.duckdb"

    def ingest(path):
        db.unlink(missing_ok=True)
        return (*SPARKLOG, "ingest", path, "--db", db)

    packed = folder / f"{log.name}.zstd"
    with log.open("rb") as lines:
        compress_as_spark_does(lines, packed)
    print(f"{machine()}; the log is {log.stat().st_size / 1e6:.0f} MB")
    print(f"small log: {median(seconds(*ingest(SMALL_LOG)) for _ in range(5)):.2f} s")

    for name, path in {"plain": log, "zstd": packed}.items():
        pairs = [(replay(path, folder), seconds(*ingest(path))) for _ in range(repeats)]
        theirs, ours = median(p[0][0] for p in pairs), median(p[1] for p in pairs)
        ratios = sorted(server[0] / own for server, own in pairs)
        print(
            f"{name}: sparklog {ours:.2f} s, {seconds_and_peak_mb(*ingest(path))[1]:.0f} MB; "
            f"History Server {theirs:.1f} s, {pairs[0][0][1]:.0f} MB; "
            f"{median(ratios):.1f} times as fast ({ratios[0]:.1f} to {ratios[-1]:.1f})"
        )
    print(f"phases: {median(seconds(*SPARKLOG, 'phases', '--db', db) for _ in range(3)):.2f} s")
    page = folder / "page.html"
    elapsed = seconds(*SPARKLOG, "dashboard", "-o", page, "--db", db)
    print(f"dashboard: {elapsed:.1f} s, {page.stat().st_size / 1e6:.1f} MB")

    if with_pandas:
        program = f"import pandas; pandas.read_json({str(log)!r}, lines=True)"
        elapsed, mb = seconds_and_peak_mb(sys.executable, "-c", program)
        print(
            f"pandas.read_json: {elapsed:.1f} s, {mb:.0f} MB; {elapsed / ours:.1f} times our time"
        )
    if with_tenfold:
        compress_as_spark_does(tenfold(log), folder / "tenfold.zstd")
        elapsed, mb = seconds_and_peak_mb(*ingest(folder / "tenfold.zstd"))
        print(f"tenfold, zstd: {elapsed:.1f} s, {mb:.0f} MB; {elapsed / ours:.1f} times as long")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--pandas", action="store_true")
    parser.add_argument("--tenfold", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.log, arguments.repeats, arguments.pandas, arguments.tenfold, Path(scratch))
