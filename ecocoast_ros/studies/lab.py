"""Runs the drives of a study on every core."""

import gc
import multiprocessing
import os
import signal
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

from tqdm import tqdm

from ecocoast_ros.reports.page import Block
from ecocoast_ros.routes import Route
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import Drive, simulate
from ecocoast_ros.simulation.optimum import optimize
from ecocoast_ros.solvers.choosing import warm_up
from ecocoast_ros.solvers.lattice import planner as lattice

Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")


class Claim(NamedTuple):
    statement: str
    paper: str
    ours: str
    reproduces: bool


@dataclass
class Findings:
    blocks: list[Block]
    claims: list[Claim] = field(default_factory=list)


class Lab:
    def __init__(self, settings: Settings, route: Route) -> None:
        self.settings, self.route = settings, route
        self._done: dict[Hashable, Any] = {}

    def __enter__(self) -> Self:
        warm_up()  # once, before the workers fork
        lattice.warm_up()
        gc.freeze()
        cores = len(os.sched_getaffinity(0))
        self._pool = multiprocessing.get_context("fork").Pool(cores, signal.signal, (signal.SIGINT, signal.SIG_IGN))
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.terminate()
        self._pool.join()

    def drive(self, **changes: Any) -> Callable[[], Drive]:
        return partial(simulate, self.settings.changed(changes), self.route)

    def optimum(
        self, objective: str, switch_cost: float = 0.0, route: Route | None = None, **changes: Any
    ) -> Callable[[], Drive]:
        settings = self.settings.changed(changes)
        if route is not None:
            settings = settings.changed({"from_m": None, "to_m": None})
        return partial(optimize, settings, route or self.route, objective=objective, switch_cost=switch_cost)

    def run(self, title: str, jobs: Mapping[Key, Callable[[], Result]]) -> dict[Key, Result]:
        """Jobs are partials of plain functions. One that an earlier study has run is not run again."""
        names = {key: _identity(job) for key, job in jobs.items()}
        new = {name: jobs[key] for key, name in names.items() if name not in self._done}
        results = self._pool.imap(_call, new.values())
        self._done |= zip(new, tqdm(results, title, len(new), leave=False, disable=None, unit="drive"), strict=True)
        return {key: self._done[name] for key, name in names.items()}


def _identity(job: Any) -> Hashable:
    return job.func, job.args, tuple(job.keywords.items())


def _call(job: Callable[[], Result]) -> Result:
    return job()


def change_percent(value: float, base: float) -> float:
    return 100 * (value / base - 1) if base else float("nan")
