"""Runs many jobs, on this machine's cores or on a Dask cluster. A lost worker's job is run again."""

from ecocoast_ros.errors import InputError
from ecocoast_ros.workers.base import Failure, Workers

__all__ = ["Failure", "Workers", "open_workers"]


def open_workers(scheduler: str | None) -> Workers:
    """To be closed by the caller."""
    if scheduler is None:
        from ecocoast_ros.workers.local import LocalWorkers

        return LocalWorkers()
    try:
        from ecocoast_ros.workers.cluster import ClusterWorkers
    except ModuleNotFoundError:
        raise InputError("--scheduler needs Dask: pip install 'ecocoast_ros[dask]'") from None
    return ClusterWorkers(scheduler)
