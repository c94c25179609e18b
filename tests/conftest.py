import itertools
import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import settings

import sparklog
from tests import quick_jvm
from tests.browser import launched
from tests.helpers import FIXTURES, stored

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def require(found, what):
    """Skip where a tool or data is missing, except in CI, which must run everything."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is missing")
    return found


def pytest_configure(config):
    """Give the tests, and every process that they start, a cache folder that is not the user's."""
    cache, environment = TemporaryDirectory(prefix="sparklog-tests-"), pytest.MonkeyPatch()
    environment.setenv("XDG_CACHE_HOME", cache.name)
    environment.setenv("SPARK_LAUNCHER_OPTS", quick_jvm.BRIEF, prepend=" ")
    for name in ("SPARK_SUBMIT_OPTS", "SPARK_DAEMON_JAVA_OPTS"):
        environment.setenv(name, quick_jvm.options(), prepend=" ")
    config.add_cleanup(cache.cleanup)
    config.add_cleanup(environment.undo)


@pytest.hookimpl(tryfirst=True)  # before pytest-xdist reads the groups
def pytest_collection_modifyitems(items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker("spark")
        if "chromium" in item.fixturenames:
            item.add_marker("browser")
        # Only one Spark runs at a time, and a module's fixtures are made only once.
        group = "spark" if item.get_closest_marker("spark") else item.nodeid.partition("::")[0]
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group(group))


def pytest_runtest_setup(item):
    if item.get_closest_marker("spark"):
        require(shutil.which("java") or os.environ.get("JAVA_HOME"), "Java")


@pytest.fixture(scope="session")
def chromium():
    """The path of the browser."""
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return require(next(filter(None, map(shutil.which, names)), None), "Chromium")


@pytest.fixture(scope="module")
def browser(chromium):
    with launched(chromium) as browser:
        yield browser


@pytest.fixture(scope="session")
def shared():
    require(SHARED.is_dir(), "../shared, the folder of real logs and graphs,")
    return SHARED


@pytest.fixture(scope="session")
def spark_events(tmp_path_factory):
    return tmp_path_factory.mktemp("spark-events")


@pytest.fixture(scope="session")
def spark(spark_events, tmp_path_factory):
    """The one session that tests share: two cores, three tries for a task, event log on."""
    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    from pyspark.sql import SparkSession

    options = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.memory": "2g",
        "spark.eventLog.enabled": "true",
        "spark.eventLog.dir": spark_events.as_uri(),
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    session = SparkSession.builder.master("local[2,3]").config(map=options).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    yield session
    session.stop()


@pytest.fixture
def spark_db(spark, spark_events, tmp_path):
    """Call it to ingest the shared session's log so far; it returns an open connection."""
    numbers, connections = itertools.count(), []

    def ingest_so_far():
        spark.sparkContext._jsc.sc().listenerBus().waitUntilEmpty()
        db = tmp_path / f"session-{next(numbers)}.duckdb"
        sparklog.ingest([spark_events], db=db)
        connections.append(sparklog.connect(db))
        return connections[-1]

    yield ingest_so_far
    for connection in connections:
        connection.close()


@pytest.fixture(autouse=True)
def no_default_database(monkeypatch):
    monkeypatch.delenv("SPARKLOG_DB", raising=False)


@pytest.fixture(scope="session")
def fixture_logs(tmp_path_factory):
    """A connection to a database of the fixture logs that tests/fixtures/applications.py made."""
    from tests.fixtures.make import NAMES

    paths = [FIXTURES / f"{name}.zstd" for name in (*NAMES, "marks-v1", "word_count")]
    with stored(tmp_path_factory.mktemp("fixture-logs"), *paths) as con:
        yield con


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    """An S3 bucket on a loopback server, with dummy credentials and no look-up of real ones."""
    import s3fs
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    monkeypatch.delenv("AWS_PROFILE", raising=False)
    for name, value in {
        "ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
        "ACCESS_KEY_ID": "dummy",
        "SECRET_ACCESS_KEY": "dummy",
        "DEFAULT_REGION": "us-east-1",
        "EC2_METADATA_DISABLED": "true",
        "CONFIG_FILE": str(tmp_path / "none"),
        "SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
    }.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    s3fs.S3FileSystem.clear_instance_cache()
    store = s3fs.S3FileSystem()
    store.mkdir("history")
    yield store
    store.rm("history", recursive=True)
    s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A standalone cluster with two workers of one core each."""
    from tests.cluster import Cluster

    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop()
