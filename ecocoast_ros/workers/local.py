"""A worker on each core of this machine."""

import gc
import os
import pickle
from collections.abc import Iterable, Iterator
from multiprocessing.connection import wait
from typing import Any

from ecocoast_ros.workers.base import ATTEMPTS, Job, Key, Workers, lost_too_often
from ecocoast_ros.workers.process import LOOK_S, WorkerProcess


class LocalWorkers(Workers):
    shares_files = True

    def __init__(self) -> None:
        self._cores = len(os.sched_getaffinity(0))
        self._idle: list[WorkerProcess] = []
        self._busy: dict[WorkerProcess, tuple[Any, bytes, int]] = {}  # the key, the job and the attempt

    def run(self, jobs: Iterable[tuple[Key, Job]]) -> Iterator[tuple[Key, Any]]:
        for key, job in jobs:
            pickled = pickle.dumps(job)  # while the workers are busy
            while len(self._busy) == self._cores:
                yield from self._collect()
            self._start(key, pickled, attempt=1)
        while self._busy:
            yield from self._collect()

    def close(self) -> None:
        for worker in (*self._idle, *self._busy):
            worker.end()
        self._idle, self._busy = [], {}

    def _start(self, key: Any, job: bytes, attempt: int) -> None:
        if not self._idle:
            gc.freeze()  # or a worker's collections would copy the memory that it shares with us
            self._idle.append(WorkerProcess())
        worker = self._idle.pop()
        self._busy[worker] = key, job, attempt
        worker.give(job)

    def _collect(self) -> Iterator[tuple[Any, Any]]:
        ready = wait([worker.pipe for worker in self._busy], LOOK_S)
        for worker in [each for each in self._busy if each.pipe in ready or each.exit_code is not None]:
            answer = worker.answer()
            key, job, attempt = self._busy.pop(worker)
            if answer is not None:
                self._idle.append(worker)
                yield key, pickle.loads(answer)
                continue
            how = worker.end()
            if attempt < ATTEMPTS:
                self._start(key, job, attempt + 1)
            else:
                yield key, lost_too_often(how)
