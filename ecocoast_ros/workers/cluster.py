"""The workers of a Dask cluster."""

import logging
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from distributed import Client, Future, KilledWorker
from tqdm import tqdm

from ecocoast_ros import __version__
from ecocoast_ros.errors import InputError, RunFailed
from ecocoast_ros.workers.base import ATTEMPTS, Job, Key, Workers, lost_too_often

CONNECT_S = 10.0
PATIENCE_S = 60.0  # with a silent scheduler, and with one that has no worker
_LOOK_S = 1.0
_JOBS_PER_THREAD = 2  # one runs and one is ready; a longer queue would only hold their files in memory


class ClusterWorkers(Workers):
    shares_files = False

    def __init__(self, address: str) -> None:
        self._place = f"--scheduler {address}"
        if not address.strip():
            raise InputError("--scheduler: expected an address, such as tcp://HOST:8786")
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs a traceback for what we say in a line
        try:
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"{self._place}: expected an address such as tcp://HOST:8786: {error}") from None
        except Exception:  # whatever else listens there makes Dask fail in its own way
            raise InputError(f"{self._place}: no Dask scheduler answered there within {CONNECT_S:g} s") from None
        self._task = _task()
        self._running: dict[Future, tuple[Any, bytes, int]] = {}  # the key, the job and the attempt
        self._finished: SimpleQueue[Future] = SimpleQueue()
        self._threads = 0
        self._looked_s = -_LOOK_S
        self._deserted_s: float | None = None

    def run(self, jobs: Iterable[tuple[Key, Job]]) -> Iterator[tuple[Key, Any]]:
        for key, job in jobs:
            self._look()
            while len(self._running) >= max(_JOBS_PER_THREAD * self._threads, 1):
                yield from self._collect()
            self._start(key, pickle.dumps(job), attempt=1)
        while self._running:
            yield from self._collect()

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=CONNECT_S)

    def _start(self, key: Any, job: bytes, attempt: int) -> None:
        with warnings.catch_warnings():
            # Dask would have large files scattered first, but what is scattered is lost with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            try:
                future = self._client.submit(self._task, self._client.id, job, key=f"ecocoast-{uuid4().hex}")
            except Exception:
                if self._client.status == "running":
                    raise
                raise self._lost() from None
        self._running[future] = key, job, attempt
        future.add_done_callback(self._finished.put)

    def _collect(self) -> Iterator[tuple[Any, Any]]:
        self._look()
        try:
            future = self._finished.get(timeout=_LOOK_S)
        except Empty:
            return
        try:
            answer = future.result(timeout=_LOOK_S * 10)
        except TimeoutError:  # its worker died with the result, which the scheduler has computed again
            future.add_done_callback(self._finished.put)
            return
        except KilledWorker:  # Dask blames every job that a dead worker held
            answer = None
        except (CancelledError, OSError):
            raise self._lost() from None
        except Exception as error:
            raise RunFailed(f"{self._place}: a worker cannot run ecocoast_ros {__version__}: {error}") from None
        key, job, attempt = self._running.pop(future)
        future.release()
        if answer is not None:
            yield key, pickle.loads(answer)
        elif attempt < ATTEMPTS:
            self._start(key, job, attempt + 1)
        else:
            yield key, lost_too_often("Dask gave it up")

    def _look(self) -> None:
        """Count the workers' threads. Dask itself would wait for ever for a worker."""
        now_s = time.monotonic()
        if now_s < self._looked_s + _LOOK_S:
            return
        self._looked_s = now_s
        if self._client.status != "running":
            raise self._lost()
        try:
            self._threads = sum(self._client.nthreads(callback_timeout=PATIENCE_S).values())
        except (CancelledError, OSError):
            raise self._lost() from None
        if self._threads:
            self._deserted_s = None
        elif self._deserted_s is None:
            self._deserted_s = now_s
            tqdm.write(f"The cluster has no worker. Waiting up to {PATIENCE_S:g} s for one.", sys.stderr)
        elif now_s > self._deserted_s + PATIENCE_S:
            raise RunFailed(f"{self._place}: the cluster has had no worker for {PATIENCE_S:g} s")

    def _lost(self) -> RunFailed:
        return RunFailed(f"{self._place}: the connection to the scheduler was lost, or it cancelled the jobs")


def _task() -> Callable[[str, bytes], bytes]:
    """A local function is sent as code. So the scheduler needs no package, and a worker can say that it lacks it."""
    wanted = __version__

    def task(client: str, job: bytes) -> bytes:
        import ecocoast_ros

        if ecocoast_ros.__version__ != wanted:
            raise ImportError(f"it has version {ecocoast_ros.__version__}")
        from ecocoast_ros.workers import guest

        return guest.run(client, job)

    return task
