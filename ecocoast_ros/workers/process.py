"""A process that runs one job at a time, so that a crash costs one job and names it.

The standard library's pools cannot do this: one hangs when a worker dies, and the other fails all of its jobs.
"""

import ctypes
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection

from ecocoast_ros.errors import EcoCoastError, RunFailed
from ecocoast_ros.workers.base import Failure

LOOK_S = 1.0  # between two looks at a process, whose own children may keep its pipe open after its death
_PR_SET_PDEATHSIG = 1


class WorkerProcess:
    """Jobs and answers are pickles, which pass through a Dask worker unopened."""

    def __init__(self, idle_s: float | None = None) -> None:
        """A fork of this process. With `idle_s` it is a new interpreter, which ends after that long without a job."""
        self.pipe, theirs = multiprocessing.Pipe()
        self._process: multiprocessing.process.BaseProcess | subprocess.Popen[bytes]
        with theirs:
            if idle_s is None:
                self._process = multiprocessing.get_context("fork").Process(target=_serve, args=(theirs, os.getpid()))
                self._process.start()
            else:
                command = [sys.executable, "-P", "-m", __name__, *map(str, (theirs.fileno(), os.getpid(), idle_s))]
                environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
                self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=environment)

    @property
    def exit_code(self) -> int | None:
        return self._process.poll() if isinstance(self._process, subprocess.Popen) else self._process.exitcode

    def give(self, job: bytes) -> None:
        with suppress(OSError):  # its death shows when the answer is read
            self.pipe.send_bytes(job)

    def answer(self) -> bytes | None:
        """Waits for it. None if the process has died."""
        with suppress(EOFError, OSError):
            while not self.pipe.poll(LOOK_S):
                if self.exit_code is not None:
                    return None
            return self.pipe.recv_bytes()
        return None

    def end(self) -> str:
        """Says how it ended."""
        self._process.kill()
        if isinstance(self._process, subprocess.Popen):
            self._process.wait()
        else:
            self._process.join()
        self.pipe.close()
        code = self.exit_code or 0
        return f"signal {-code}: {signal.strsignal(-code)}" if code < 0 else f"exit status {code}"


def _serve(pipe: Connection, parent_pid: int, idle_s: float | None = None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's matter
    libc = ctypes.CDLL(None)
    libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # no worker outlives a killed parent
    with suppress(EOFError, OSError):
        while os.getppid() == parent_pid and pipe.poll(idle_s):
            pipe.send_bytes(_answer(pipe.recv_bytes()))
            if hasattr(libc, "malloc_trim"):
                libc.malloc_trim(0)  # or glibc's heap creeps up by some kB a job, in holes that it does not use again


def _answer(job: bytes) -> bytes:
    try:
        return pickle.dumps(pickle.loads(job)())
    except EcoCoastError as error:
        return pickle.dumps(Failure(portable(error, str(error))))
    except Exception:
        return pickle.dumps(Failure(RunFailed(f"the drive failed:\n{traceback.format_exc().rstrip()}")))


def portable(error: EcoCoastError, text: str) -> EcoCoastError:
    """Of the nearest class that the other side is sure to have, and can make from a text alone."""
    return next(kind for kind in type(error).__mro__ if kind.__module__ == EcoCoastError.__module__)(text)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])), int(sys.argv[2]), float(sys.argv[3]))
