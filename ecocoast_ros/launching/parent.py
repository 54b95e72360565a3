"""A node and the process that started it: the node waits for its word, and does not outlive it."""

import ctypes
import os
import signal
import sys

LAUNCHER = "ECOCOAST_LAUNCHER_PID"  # set for the nodes of a run or a launch
HELD_BACK = "ECOCOAST_HELD_BACK"  # set for a node that joins ROS only after a word on its standard input
_PR_SET_PDEATHSIG = 1


def end_with_launcher() -> None:
    """In a node's process. Linux then sends SIGTERM when the parent dies, however it dies."""
    if launcher := os.environ.pop(LAUNCHER, None):
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        try:
            os.kill(int(launcher), 0)
        except ProcessLookupError:
            sys.exit(0)


def await_release() -> None:
    """In a node's process, after its imports."""
    if os.environ.pop(HELD_BACK, None) and not sys.stdin.read():
        sys.exit(0)
