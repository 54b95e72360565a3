"""Runs the drives of a study on every core, or on a cluster."""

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
from ecocoast_ros.workers import Failure, open_workers
from ecocoast_ros.workers.parcel import Parcel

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
    def __init__(self, settings: Settings, route: Route, scheduler: str | None = None) -> None:
        self.settings, self.route, self._scheduler = settings, route, scheduler
        self._done: dict[Hashable, Any] = {}

    def __enter__(self) -> Self:
        if self._scheduler is None:
            warm_up()  # once, before the workers fork
            lattice.warm_up()
        self._workers = open_workers(self._scheduler)
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()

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
        shared = self._workers.shares_files
        results = self._workers.run(
            (name, job if shared else Parcel(job, with_route=False)) for name, job in new.items()
        )
        for name, result in tqdm(results, title, len(new), leave=False, disable=None, unit="drive"):
            if isinstance(result, Failure):
                raise result.error
            self._done[name] = result
        return {key: self._done[name] for key, name in names.items()}


def _identity(job: Any) -> Hashable:
    return job.func, job.args, tuple(job.keywords.items())


def change_percent(value: float, base: float) -> float:
    return 100 * (value / base - 1) if base else float("nan")
