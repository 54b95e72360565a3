"""No node outlives the process that started it."""

import ctypes
import os
import signal
import sys

LAUNCHER = "ECOCOAST_LAUNCHER_PID"  # set for the nodes of a run or a launch
_PR_SET_PDEATHSIG = 1


def end_with_launcher() -> None:
    """In a node's process. Linux then sends SIGTERM when the parent dies, however it dies."""
    if launcher := os.environ.pop(LAUNCHER, None):
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        try:
            os.kill(int(launcher), 0)
        except ProcessLookupError:
            sys.exit(0)
