"""The whole-route optimum as a drive."""

import math

import numpy as np

from ecocoast_ros.controllers.offline import Objective, Optimum
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.road import Road
from ecocoast_ros.errors import InputError, NoFeasiblePlan
from ecocoast_ros.routes import Route
from ecocoast_ros.schema import number
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.loop import Drive, drive_road
from ecocoast_ros.wiring import load_road

_PAPERS_SPEED_KMH = 75.0


def pose(
    settings: Settings, objective: str, switch_cost: float = 0.0, route: Route | None = None
) -> tuple[Settings, Road, Objective]:
    """The settings, road and cost of one of the paper's offline problems."""
    if objective not in ("time", "tracking"):
        raise InputError(f"objective: '{objective}' is not one of time, tracking")
    if settings.plant != "paper":
        raise InputError("plant: the optimum is a plan for the paper's model, and cannot drive another")
    settings.refuse_unused_plant_errors()
    if objective == "time":
        settings = with_set_speed(settings)
    road = load_road(settings, route)
    require_stretch(road)
    return settings, road, Objective.named(objective, settings, number("switch_cost", switch_cost, 0, math.inf))


def with_set_speed(settings: Settings) -> Settings:
    """The paper's 75 km/h unless another is given, or the nearest that the vehicle allows."""
    speed = min(max(_PAPERS_SPEED_KMH, settings.vehicle.min_speed_kmh), settings.vehicle.max_speed_kmh)
    return settings if settings.set_speed_kmh else settings.changed({"set_speed_kmh": speed})


def require_stretch(road: Road) -> None:
    if not road.stretches:
        step = int(np.argmax(road.outside != Reason.short_stretch))
        raise NoFeasiblePlan(
            f"{road.name}: no stretch is inside the eco envelope; at {road.distance_m[step]:g} m:"
            f" {Reason(road.outside[step]).name} (grade {100 * road.grade[step]:.1f} %,"
            f" reference {3.6 * road.reference_speed_mps[step]:.0f} km/h)"
        )


def optimize(
    settings: Settings | None = None,
    route: Route | None = None,
    *,
    objective: str = "tracking",
    switch_cost: float = 0.0,
) -> Drive:
    """Drive the optimum on each stretch inside the eco envelope. The summary has its `cost`."""
    settings, road, cost = pose(settings or Settings(), objective, switch_cost, route)
    drive = drive_road(road, settings, Optimum(road, cost, settings))
    return Drive(drive.trace, cost.labelled(drive.summary))
