"""What the two ways of running jobs share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from ecocoast_ros.errors import EcoCoastError, RunFailed

Key = TypeVar("Key")
Job = Callable[[], Any]  # one that pickle can write, such as a partial of a plain function
ATTEMPTS = 3  # a job that has lost this many workers is taken for the cause


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a job that raised, or that no worker survived."""

    error: EcoCoastError


def lost_too_often(how: str) -> Failure:
    return Failure(RunFailed(f"the drive's worker died in each of {ATTEMPTS} attempts ({how})"))


class Workers(ABC):
    shares_files: bool  # whether a job finds this machine's files

    @abstractmethod
    def run(self, jobs: Iterable[tuple[Key, Job]]) -> Iterator[tuple[Key, Any]]:
        """Results or Failures, as they come. Jobs are drawn only as they are needed, so they may be many."""

    @abstractmethod
    def close(self) -> None: ...
