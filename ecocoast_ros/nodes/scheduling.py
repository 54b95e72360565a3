"""What a node asks of Linux's scheduler."""

import os
from contextlib import suppress
from pathlib import Path


def never_preempt() -> None:
    """A thread of this process that wakes, such as one of DDS, takes a free core or waits for its turn."""
    with suppress(OSError):
        for thread in Path("/proc/self/task").iterdir():
            with suppress(OSError):  # it may have ended
                os.sched_setscheduler(int(thread.name), os.SCHED_BATCH, os.sched_param(0))
