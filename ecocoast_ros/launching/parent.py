"""A node and the process that started it, which the node does not outlive."""

import ctypes
import os
import signal
import sys

LAUNCHER = "ECOCOAST_LAUNCHER_PID"  # set for the nodes of a run or a launch
_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15


def end_with_launcher(number: int = signal.SIGTERM) -> None:
    """In a node's process. Linux then sends the signal when the parent dies, however it dies."""
    if launcher := os.environ.pop(LAUNCHER, None):
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, number)
        try:
            os.kill(int(launcher), 0)
        except ProcessLookupError:
            sys.exit(0)


def name_process(name: str) -> None:
    """For ps and top, since a forked process has its parent's command line."""
    ctypes.CDLL(None).prctl(_PR_SET_NAME, name.encode())
