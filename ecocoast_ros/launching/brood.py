"""The node processes of a run, as the supervisor sees them. `nodes/nursery.py` is the other end."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from ecocoast_ros.errors import RunFailed
from ecocoast_ros.launching.claiming import environment_for
from ecocoast_ros.launching.parent import LAUNCHER
from ecocoast_ros.launching.place import chosen_domain

_POLL_S = 0.02  # how soon Ctrl-C is noticed
_GRACE_S = 1.5
_RECORDER_GRACE_S = 20.0  # it has results to write, and is left to finish them


class Brood:
    """Starts the nursery when it is made, so that the nodes' imports run while the run's input is checked."""

    def __init__(self) -> None:
        self.pids: dict[str, int] = {}
        self.exits: dict[str, int] = {}  # in the order in which the nodes ended
        self._is_silent = False  # the nursery and all nodes have closed the line
        environment = os.environ | environment_for(chosen_domain()) | {LAUNCHER: str(os.getpid())}
        ours, theirs = socket.socketpair()
        with theirs:
            # -P keeps a checkout in the working folder from hiding the installed package.
            command = [sys.executable, "-P", "-m", "ecocoast_ros.nodes.nursery", str(theirs.fileno())]
            self._nursery = subprocess.Popen(
                command, env=environment, stdin=subprocess.PIPE, pass_fds=[theirs.fileno()], preexec_fn=_adopt
            )
        self._line = Connection(ours.detach())

    def prepare(self, arguments: Mapping[str, list[str]], parameter_file: Path) -> None:
        """Makes a process for each node. None joins ROS before `release`."""
        with suppress(OSError):  # `release` tells of a nursery that has ended
            self._line.send((arguments, parameter_file))

    def release(self, domain: int) -> None:
        while not self.pids and not self.is_orphaned:
            self.pids = self._receive(_POLL_S)
        assert self._nursery.stdin
        with suppress(BrokenPipeError), self._nursery.stdin as words:
            words.write(bytes([domain]) * len(self.pids))

    def watch(self, timeout_s: float = _POLL_S) -> None:
        """Returns when a node has ended, or after the time-out."""
        self.exits |= self._receive(timeout_s)

    @property
    def is_orphaned(self) -> bool:
        """The nursery has ended before its time. Linux has then asked the nodes to end."""
        return bool(self._nursery.poll()) or (self._is_silent and self._nursery.wait() != 0)

    def raise_if_orphaned(self) -> None:
        if self.is_orphaned:
            raise RunFailed(f"the nodes' parent process ended with exit code {self._nursery.returncode}")

    def stop(self) -> None:
        """Asks the nodes to end, and kills those that do not."""
        for name in self.pids:
            self._signal(name, signal.SIGTERM)
        asked_s = time.monotonic()
        for name in self.pids:
            self._await(name, asked_s + (_RECORDER_GRACE_S if name == "recorder" else _GRACE_S))
            self._signal(name, signal.SIGKILL)
        for name in self.pids:
            self._await(name, time.monotonic() + _GRACE_S)

    def close(self) -> None:
        """Nodes that were never released end with the nursery."""
        with self._line, self._nursery:
            self._nursery.kill()

    def _may_run(self, name: str) -> bool:
        return name not in self.exits and not self._is_silent

    def _await(self, name: str, deadline_s: float) -> None:
        while self._may_run(name) and (left_s := deadline_s - time.monotonic()) > 0:
            self.watch(left_s)

    def _signal(self, name: str, number: int) -> None:
        if self._may_run(name):
            with suppress(ProcessLookupError):
                os.kill(self.pids[name], number)

    def _receive(self, timeout_s: float) -> dict[str, int]:
        try:
            return dict(self._line.recv()) if self._line.poll(timeout_s) else {}
        except (EOFError, OSError):
            self._is_silent = True
            return {}


def _adopt() -> None:
    """In the child: leave Ctrl-C to the supervisor. Each node unblocks SIGTERM for itself."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
