"""Starts the graph and sees it to its end, where ROS's own launch system is not installed."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec

from ecocoast_ros.errors import RunFailed
from ecocoast_ros.launching.graph import ends_the_run, failure
from ecocoast_ros.launching.session import Session, open_session
from ecocoast_ros.settings import Settings

_POLL_S = 0.02
_GRACE_S = 1.5
_RECORDER_GRACE_S = 20.0  # it has results to write, and is left to finish them
_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl


def run_graph(settings: Settings) -> None:
    """Raises KeyboardInterrupt once an interrupted run has ended in order, and RunFailed if a node failed."""
    if not (find_spec("rclpy") and find_spec("ecocoast_ros.msg")):
        raise RunFailed("rclpy or the package's messages are missing; install the package with pip or colcon")
    interrupts: list[int] = []
    processes: dict[str, subprocess.Popen[bytes]] = {}
    exits: dict[str, int] = {}
    with open_session(settings) as session:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, lambda number, _: interrupts.append(number))
        try:
            for name in session.nodes:
                processes[name] = _start(session, name)
                print(f"{name}: pid {processes[name].pid}", flush=True)
            while not interrupts and not any(ends_the_run(settings, *ended) for ended in exits.items()):
                time.sleep(_POLL_S)
                exits |= {name: code for name, process in processes.items() if (code := process.poll()) is not None}
        finally:
            _stop(processes)
        if interrupts:
            raise KeyboardInterrupt
        if problem := failure(exits, session.completed):
            raise RunFailed(f"{problem}; what was recorded is in {session.folder}")


def _start(session: Session, name: str) -> subprocess.Popen[bytes]:
    # -P keeps a checkout in the working folder from hiding the installed package.
    command = [sys.executable, "-P", "-m", "ecocoast_ros.nodes", name, "--ros-args", "--disable-external-lib-logs"]
    command += ["--params-file", str(session.parameter_file)]
    for key, value in session.nodes[name].items():
        command += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
    return subprocess.Popen(command, env=os.environ | session.environment, stdin=subprocess.DEVNULL, preexec_fn=_adopt)


def _adopt() -> None:
    """In the child: leave Ctrl-C to the supervisor, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _stop(processes: dict[str, subprocess.Popen[bytes]]) -> None:
    for process in processes.values():
        process.terminate()
    asked = time.monotonic()
    for name, process in processes.items():
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(asked + (_RECORDER_GRACE_S if name == "recorder" else _GRACE_S) - time.monotonic(), 0))
        process.kill()
        process.wait()
