"""A real standalone cluster on loopback: a master and two workers, from pyspark's jars."""

import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy
import psutil

from tests import quick_jvm

DRIVER = {
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.executor.memory": "512m",
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


def bare_python(folder):
    for package in Path(numpy.__file__).parents[1].glob("numpy*"):
        (folder / package.name).symlink_to(package)
    script = folder / "python"
    script.write_text(f'#!/bin/sh\nPYTHONPATH="$PYTHONPATH:{folder}" exec {sys.executable} -S "$@"')
    script.chmod(0o755)
    assert subprocess.run([script, "-c", "import ccf"], cwd=folder, capture_output=True).returncode
    return script


class Cluster:
    def __init__(self, folder):
        import pyspark

        self.folder, self.home = folder, Path(pyspark.__file__).parent
        self.python = bare_python(folder)
        self.env = os.environ | {
            "SPARK_HOME": str(self.home),
            "SPARK_LOCAL_IP": "127.0.0.1",
            "SPARK_DAEMON_MEMORY": "256m",
            "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false",
            "JAVA_TOOL_OPTIONS": quick_jvm.options(),  # for the executors
            "PYSPARK_PYTHON": str(self.python),
            "PYSPARK_DRIVER_PYTHON": sys.executable,
            "PYTHONPATH": "",
        }
        self.port = free_port()
        self.url = f"spark://127.0.0.1:{self.port}"
        self.daemons = []

    def start(self):
        self._launch("master.Master", "--port", self.port)
        self._wait_for("I have been elected leader", 1)
        for number in (1, 2):
            work = str(self.folder / f"work-{number}")
            self._launch("worker.Worker", "-c", "1", "-m", "1g", "-d", work, self.url)
        self._wait_for("Registering worker", 2)

    def executors(self):
        children = [child for daemon in self.daemons for child in daemon.children()]
        return [child for child in children if child.status() != psutil.STATUS_ZOMBIE]

    def stop(self):
        for daemon in self.daemons:
            for process in [*daemon.children(recursive=True), daemon]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            daemon.wait()

    def _launch(self, role, *arguments):
        command = [self.home / "bin" / "spark-class", f"org.apache.spark.deploy.{role}"]
        command += ["--host", "127.0.0.1", "--webui-port", free_port(), *arguments]
        with (self.folder / "daemons.log").open("a") as log:
            self.daemons.append(psutil.Popen(command, env=self.env, stdout=log, stderr=log))

    def _wait_for(self, message, times):
        deadline = time.monotonic() + 90
        while (log := (self.folder / "daemons.log").read_text()).count(message) < times:
            assert time.monotonic() < deadline, log
            time.sleep(0.2)


def settings(conf):
    return [part for key, value in conf.items() for part in ("--conf", f"{key}={value}")]
