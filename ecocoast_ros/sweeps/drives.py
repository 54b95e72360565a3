"""From a combination to a job, and from its drive to a row of results."""

from collections.abc import Mapping
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from ecocoast_ros.controllers.pacing import steady_price
from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.records.drive import Drive
from ecocoast_ros.records.log import DriveLog
from ecocoast_ros.routes import Route, default_route, load_route
from ecocoast_ros.schema import shipped_defaults
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.solvers.lattice.planner import Planner
from ecocoast_ros.solvers.lattice.task import Comfort
from ecocoast_ros.sweeps.plan import Choice
from ecocoast_ros.vehicle import Vehicle, load_vehicle
from ecocoast_ros.vehicle.physics import holding_torque
from ecocoast_ros.workers.base import Job
from ecocoast_ros.workers.parcel import Parcel

_NOT_NUMBERS = ("format", "route", "route_generated", "vehicle", "controller", "strategy", "advice")
_FOR_COMPARING = ("owed_fuel_g", "end_speed_mps", "speed_price_g_per_mps", "time_price_g_s", "level_fuel_g")
_KEPT_VEHICLES = 64


class Jobs:
    """Reads a vehicle's files once, not for each of its drives."""

    def __init__(self) -> None:
        self.vehicle = lru_cache(_KEPT_VEHICLES)(load_vehicle)
        self._named_route = cache(load_route)

    def make(self, choices: Mapping[str, Choice], *, shares_files: bool) -> Job:
        values = {name: choice.value for name, choice in choices.items()}
        if values.get("route") is None:
            values["route"] = default_route()
        vehicle = self.vehicle(values.pop("vehicle", shipped_defaults()["vehicle"]))
        settings = Settings(vehicle=vehicle).changed(values)
        # Only this machine has fetched it.
        job = partial(drive_row, settings, self._named_route("wuhan") if settings.route == "wuhan" else None)
        return job if shares_files else Parcel(job, with_route=True)


@cache
def number_columns() -> tuple[str, ...]:
    """The times of the solves are left out, so that a sweep gives the same file wherever it runs."""
    empty = DriveLog(lambda row: None, 1.0).finish()
    numbers = [name for name, value in empty.items() if isinstance(value, int | float | None)]
    return (*(name for name in numbers if name not in _NOT_NUMBERS), "handbacks", *_FOR_COMPARING)


def drive_row(settings: Settings, route: Route | None) -> dict[str, Any]:
    drive = simulate(settings, route)
    summary = drive.summary
    doubts = [*summary["route_warnings"], *summary["warnings"], *filter(None, [summary["advice"]])]
    found = summary | _for_comparing(drive, settings) | {"handbacks": len(summary["handbacks"])}
    return {name: found[name] for name in number_columns()} | {"warnings": " | ".join(doubts)}


def _for_comparing(drive: Drive, settings: Settings) -> dict[str, float | None]:
    vehicle, trace = settings.vehicle, drive.trace
    distance_m, time_s = drive.summary["distance_m"], drive.summary["time_s"]
    if not (distance_m > 0 and time_s > 0):
        return dict.fromkeys(_FOR_COMPARING)
    # Time can be made up only where the controller drives.
    controlled = trace["speed_mps"][trace["engaged"] > 0]
    cruising_mps = float(np.mean(controlled)) if controlled.size else distance_m / time_s
    planner = Planner(vehicle.powertrain, settings.strategy, Comfort())
    last_step = Actuation(trace["engine_on"][-2] > 0, 0.0, 0.0, int(trace["gear"][-2]))
    end_mps = float(trace["speed_mps"][-1])
    return {
        "owed_fuel_g": vehicle.powertrain.engine.restart_g if last_step.stopped else 0.0,
        "end_speed_mps": end_mps,
        "speed_price_g_per_mps": vehicle.mass_kg * end_mps * vehicle.powertrain.grams_per_joule(end_mps),
        "time_price_g_s": steady_price(planner, vehicle.model(settings.strategy), cruising_mps),
        "level_fuel_g": _level_rate_g_s(vehicle, distance_m / time_s) * time_s,
    }


def _level_rate_g_s(vehicle: Vehicle, speed_mps: float) -> float:
    holding = Actuation(True, holding_torque(vehicle.model("baseline"), speed_mps), 0.0, vehicle.powertrain.top_gear)
    return vehicle.powertrain.fuel_rate_g_s(speed_mps, holding)
