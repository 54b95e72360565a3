"""Real processes on real DDS. Waits are generous: these tests are about what happens, not how fast."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.errors import InputError


class Process:
    """In a process group of its own, as under a shell."""

    def __init__(self, command, out=None, **options):
        self.out = out
        self.popen = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **options,
        )
        self.pids, self.output = {}, ""

    def pid(self, node):
        while node not in self.pids:
            self._read_line()
        return self.pids[node]

    def until_it_says(self, words):
        while words not in self.output:
            self._read_line()

    def _read_line(self):
        """Unbuffered, or `communicate` would miss what a buffer holds."""
        data = b""
        while not data.endswith(b"\n"):
            byte = os.read(self.popen.stdout.fileno(), 1)
            assert byte, self.output
            data += byte
        line = data.decode()
        self.output += line
        if found := re.match(r"(\w+): pid (\d+)|.*\[(\w+)-\d+\]: process started with pid \[(\d+)", line):
            self.pids[found[1] or found[3]] = int(found[2] or found[4])

    def until(self, condition):
        """Waits until the bag's newest state fulfils a condition."""
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and self.popen.poll() is None:
            with suppress(InputError):
                *_, newest = read_bag(self.out / "bag", (VehicleState,))
                if condition(newest.message):
                    return newest.message
            time.sleep(0.25)
        self.signal(signal.SIGKILL)
        pytest.fail(f"the condition never held:\n{self.popen.communicate()[0]}")

    def signal(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def finish(self):
        """The exit code, once no process holds the output open."""
        self.output += self.popen.communicate(timeout=180)[0]
        assert "Traceback" not in self.output, self.output
        for pid in self.pids.values():
            with suppress(psutil.NoSuchProcess):
                assert (
                    psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
                    or not psutil.wait_procs([psutil.Process(pid)], 5)[1]
                )
        return self.popen.returncode


@pytest.fixture
def start(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(20 + os.getpid() % 60))
    started = []

    def begin(command, out=None, **options):
        started.append(Process(command, out, **options))
        return started[-1]

    yield begin
    for process in started:
        if process.popen.returncode is None:
            process.signal(signal.SIGKILL)
            process.popen.communicate()


@pytest.fixture
def run(start, tmp_path):
    def begin(*options, name="run", **more):
        command = [sys.executable, "-P", "-m", "ecocoast_ros", "run", *options, "--out", tmp_path / name]
        return start(command, tmp_path / name, **more)

    return begin


@pytest.fixture
def node(start):
    def begin(name, parameters, before=(), out=None, **more):
        assignments = [part for key, value in parameters.items() for part in ("-p", f"{key}:={value}")]
        command = [sys.executable, "-P", "-m", "ecocoast_ros.nodes", name, "--ros-args", "--disable-external-lib-logs"]
        return start([*before, *command, *assignments], out, **more)

    return begin


@pytest.fixture
def launch(start, tmp_path):
    if not shutil.which("ros2"):
        pytest.skip("needs ros2 launch, from a ROS 2 installation")
    environment = {"ROS_LOG_DIR": str(tmp_path / "log"), "_ROS_WHEELS_BOOTSTRAP_COMPLETE": ""}

    def begin(*arguments, out=None):
        return start(["ros2", "launch", *arguments], out, cwd=tmp_path, env=os.environ | environment)

    return begin
