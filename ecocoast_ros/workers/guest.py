"""A job on a Dask worker.

Each of the worker's threads passes its jobs to a process of its own. So drives do not queue for the interpreter's lock
or share SUMO's one simulation, a crash does not take the worker with it, and no user's module stays for the next sweep.
"""

import pickle
import threading

from ecocoast_ros.workers.base import ATTEMPTS, lost_too_often
from ecocoast_ros.workers.process import WorkerProcess

_IDLE_S = 30.0
_of_thread = threading.local()


def run(client: str, job: bytes) -> bytes:
    processes: dict[str, WorkerProcess] = vars(_of_thread).setdefault("processes", {})
    for ended in [owner for owner, process in processes.items() if process.exit_code is not None]:
        processes.pop(ended).end()
    for _ in range(ATTEMPTS):
        if client not in processes:
            processes[client] = WorkerProcess(_IDLE_S)
        processes[client].give(job)
        if (answer := processes[client].answer()) is not None:
            return answer
        how = processes.pop(client).end()
    return pickle.dumps(lost_too_often(how))
