"""Starts the graph and sees it to its end, where ROS's own launch system is not installed."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

from ecocoast_ros.errors import RunFailed
from ecocoast_ros.launching.claiming import environment_for
from ecocoast_ros.launching.graph import ends_the_run, failure
from ecocoast_ros.launching.parent import HELD_BACK, LAUNCHER
from ecocoast_ros.launching.place import Place
from ecocoast_ros.launching.session import Session, open_session
from ecocoast_ros.settings import Settings

_POLL_S = 0.02
_GRACE_S = 1.5
_RECORDER_GRACE_S = 20.0  # it has results to write, and is left to finish them


def run_graph(settings: Settings, place: Place | None = None) -> None:
    """Raises KeyboardInterrupt once an interrupted run has ended in order, and RunFailed if a node failed."""
    place = place or Place()
    interrupts: list[int] = []
    processes: dict[str, subprocess.Popen[bytes]] = {}
    exits: dict[str, int] = {}
    with open_session(settings, place) as session:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, lambda number, _: interrupts.append(number))
        try:
            _start_all(session, place, processes)
            while not interrupts and len(exits) < len(processes):
                if any(ends_the_run(settings, *ended) for ended in exits.items()):
                    break
                time.sleep(_POLL_S)
                exits |= {name: code for name, process in processes.items() if (code := process.poll()) is not None}
        finally:
            _stop(processes)
        if interrupts:
            raise KeyboardInterrupt
        if problem := failure(exits, session.completed):
            raise RunFailed(f"{problem}; what was recorded is in {session.folder}")


def _start_all(session: Session, place: Place, processes: dict[str, subprocess.Popen[bytes]]) -> None:
    """The nodes do their imports while it is still being found out whether the domain is free, as it mostly is."""
    for name in session.nodes:
        processes[name] = _start(session, place, name, session.claim.chosen)
    if (domain := session.claim.domain()) != session.claim.chosen:
        _stop(processes)
        for name in session.nodes:
            processes[name] = _start(session, place, name, domain)
    for name, process in processes.items():
        print(f"{name}: pid {process.pid}", flush=True)
        assert process.stdin
        with suppress(BrokenPipeError), process.stdin as word:
            word.write(b"go")


def _start(session: Session, place: Place, name: str, domain: int) -> subprocess.Popen[bytes]:
    # -P keeps a checkout in the working folder from hiding the installed package.
    command = [sys.executable, "-P", "-m", "ecocoast_ros.nodes", name, "--ros-args", "--disable-external-lib-logs"]
    command += [*place.ros_arguments(), *session.ros_arguments(name)]
    environment = os.environ | environment_for(domain) | {LAUNCHER: str(os.getpid()), HELD_BACK: "1"}
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, preexec_fn=_adopt)


def _adopt() -> None:
    """In the child: leave Ctrl-C to the supervisor."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _stop(processes: dict[str, subprocess.Popen[bytes]]) -> None:
    for process in processes.values():
        process.terminate()
    asked = time.monotonic()
    for name, process in processes.items():
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(asked + (_RECORDER_GRACE_S if name == "recorder" else _GRACE_S) - time.monotonic(), 0))
        process.kill()
        process.wait()
