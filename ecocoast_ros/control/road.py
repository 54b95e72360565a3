"""A route laid on the grid of decisions, and the map's view of it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ecocoast_ros.control.envelope import TOLERANCE_MPS, Codes, classify, runs
from ecocoast_ros.control.messages import Preview, VehicleState
from ecocoast_ros.control.reasons import Reason
from ecocoast_ros.errors import InputError
from ecocoast_ros.routes import Route, load_route
from ecocoast_ros.routes.route import Floats
from ecocoast_ros.settings import Settings

_LONGEST_STOP_S = 120.0  # a longer stand in a log is a break, not part of the drive
_SHORTEST_STEP_M = 0.01


@dataclass(frozen=True, eq=False)
class Road:
    name: str
    generated: bool
    distance_m: Floats  # n + 1 points, evenly spaced but for the last
    grade: Floats  # n steps
    reference_speed_mps: Floats  # at the points
    stop_s: Floats  # at the points
    outside: Codes  # for each step, why it is outside the eco envelope, or 0

    @property
    def length_m(self) -> float:
        return float(self.distance_m[-1] - self.distance_m[0])

    @cached_property
    def stretches(self) -> list[tuple[int, int]]:
        """The first and the last point of each stretch inside the envelope."""
        return list(runs(self.outside == 0))

    @cached_property
    def stretch_end(self) -> list[int]:
        """For each step, the last point of its stretch; outside the envelope, the step's own end."""
        ends = np.arange(1, len(self.distance_m))
        for first, last in self.stretches:
            ends[first:last] = last
        return ends.tolist()

    def step_at(self, distance_m: float) -> int:
        """The step that holds a place, or the nearest one."""
        return min(max(int(self.distance_m.searchsorted(distance_m + 1e-6)) - 1, 0), len(self.grade) - 1)

    def part(self, first: int, last: int) -> "Road":
        points, steps = slice(first, last + 1), slice(first, last)
        return replace(
            self,
            distance_m=self.distance_m[points],
            grade=self.grade[steps],
            reference_speed_mps=self.reference_speed_mps[points],
            stop_s=self.stop_s[points],
            outside=self.outside[steps],
        )


def load_road(settings: Settings, route: Route | None = None) -> Road:
    """The part of the route that the settings choose, with their step, set speed and vehicle."""
    route = route or load_route(settings.route, settings.reading)
    distance = _grid(route, settings)
    middles = (distance[:-1] + distance[1:]) / 2
    grade = route.grade[route.distance_m.searchsorted(middles, side="right") - 1]
    reference, stop_s = _speeds(route, distance, settings)
    outside = classify(distance, grade, reference, settings.vehicle)
    return Road(route.name, route.generated, distance, grade, reference, stop_s, outside)


def _grid(route: Route, settings: Settings) -> Floats:
    start, end = route.distance_m[0], route.distance_m[-1]
    first = start if settings.from_m is None else max(settings.from_m, start)
    last = end if settings.to_m is None else min(settings.to_m, end)
    if last - first < _SHORTEST_STEP_M:
        raise InputError(f"{route.name}: from_m and to_m leave nothing of a route from {start:g} to {end:g} m")
    steps = max(math.ceil((last - first - _SHORTEST_STEP_M) / settings.step_m), 1)
    return np.append(first + settings.step_m * np.arange(steps), last)


def _speeds(route: Route, distance: Floats, settings: Settings) -> tuple[Floats, Floats]:
    stop_s = np.zeros_like(distance)
    if route.reference_speed_mps is None:
        if settings.set_speed_kmh is None:
            raise InputError(f"{route.name}: the route has no speeds; give one with --set-speed-kmh")
        return np.full_like(distance, settings.set_speed_kmh / 3.6), stop_s
    reference = np.interp(distance, route.distance_m, route.reference_speed_mps)
    if settings.set_speed_kmh is not None:
        town = reference < settings.vehicle.min_speed_mps - TOLERANCE_MPS
        reference = np.minimum(np.where(town, reference, np.inf), settings.set_speed_kmh / 3.6)
    # A stop between two points would be interpolated away, so it moves to the nearer one.
    stands = np.zeros_like(route.distance_m) if route.stop_s is None else route.stop_s
    on_road = (route.distance_m >= distance[0]) & (route.distance_m <= distance[-1])
    stops = on_road & ((route.reference_speed_mps == 0) | (stands > 0))
    nearest = np.rint(np.interp(route.distance_m[stops], distance, np.arange(len(distance)))).astype(int)
    reference[nearest] = 0.0
    np.add.at(stop_s, nearest, stands[stops])
    return reference, np.minimum(stop_s, _LONGEST_STOP_S)


class RoadMap:
    """Answers each state with the road ahead."""

    def __init__(self, road: Road, settings: Settings) -> None:
        self._road, self._valid_s = road, settings.gate.preview_valid_s
        # Between two points of the grid, the preview starts behind the vehicle.
        spare = 2 if settings.plant == "dynamic" else 0
        self._steps = max(round(settings.lookahead_m / settings.step_m), 1) + spare

    def preview(self, state: VehicleState) -> Preview:
        road = self._road
        first = road.step_at(state.distance_m)
        end = road.stretch_end[first]
        last = min(first + self._steps, end)
        on_route = road.distance_m[0] - 1e-6 <= state.distance_m <= road.distance_m[-1] or state.finished
        code = road.outside[first] if on_route else Reason.off_route
        return Preview(
            state.step,
            state.time_s + self._valid_s,
            road.distance_m[first : last + 1],
            road.grade[first:last],
            road.reference_speed_mps[first : last + 1],
            ends=last == end,
            outside=Reason(code).name if code else "",
        )
