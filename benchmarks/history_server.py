"""Runs the History Server that pyspark ships, on loopback. The tests use it too."""

import json
import os
import socket
import subprocess
import time
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

RETAINED = ("Jobs", "Stages", "Tasks", "DeadExecutors")


class HistoryServer:
    def __init__(self, url, process):
        self.url, self.process = url, process

    def get(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{self.url}/api/v1/{path}", timeout=900) as response:
            return json.load(response)

    def wait_for(self, applications, seconds=180):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and self.process.poll() is None:
            with suppress(OSError, ValueError):
                if len(self.get("applications")) >= applications:
                    return
            time.sleep(0.2)
        raise TimeoutError("the History Server did not list the logs")


@contextmanager
def history_server(folder, applications=1, memory="4g"):
    """Yields it once it has listed the folder's logs; it replays each on the first request."""
    import pyspark

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    options = {
        "spark.history.fs.logDirectory": Path(folder).resolve().as_uri(),
        "spark.history.ui.port": port,
        "spark.sql.ui.retainedExecutions": 10**7,
    } | {f"spark.ui.retained{kind}": 10**7 for kind in RETAINED}
    home = Path(pyspark.__file__).parent
    environment = os.environ | {
        "SPARK_HOME": str(home),
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_DAEMON_MEMORY": memory,
        "SPARK_HISTORY_OPTS": " ".join(f"-D{key}={value}" for key, value in options.items()),
    }
    command = [home / "bin/spark-class", "org.apache.spark.deploy.history.HistoryServer"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, **quiet) as process:
        try:
            server = HistoryServer(f"http://127.0.0.1:{port}", process)
            server.wait_for(applications)
            yield server
        finally:
            process.kill()
