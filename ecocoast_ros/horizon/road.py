"""Lays a route on the grid of decisions."""

import math
from collections.abc import Iterator

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.road import Road
from ecocoast_ros.errors import InputError
from ecocoast_ros.horizon.envelope import classify
from ecocoast_ros.horizon.set_speed import reference_speeds
from ecocoast_ros.routes import Route
from ecocoast_ros.routes.doubts import NO_SPEEDS, warnings_at
from ecocoast_ros.vehicle import Vehicle

_LONGEST_STOP_S = 120.0  # a longer stand in a log is a break, not part of the drive
_SHORTEST_STEP_M = 0.01
_SAME_PLACE_M = 1.0  # lengths are printed to the metre


def lay_road(
    route: Route,
    vehicle: Vehicle,
    *,
    step_m: float,
    from_m: float | None = None,
    to_m: float | None = None,
    set_speed_kmh: float | None = None,
) -> Road:
    distance = _grid(route, step_m, from_m, to_m)
    middles = (distance[:-1] + distance[1:]) / 2
    grade = route.grade[route.distance_m.searchsorted(middles, side="right") - 1]
    if route.reference_speed_mps is None and set_speed_kmh is None:
        raise InputError(f"{route.name}: the route has no speeds; give one with --set-speed-kmh")
    speeds, stop_s = _speeds(route, distance)
    reference = speeds if set_speed_kmh is None else reference_speeds(speeds, set_speed_kmh, vehicle)
    outside = classify(distance, grade, reference, vehicle)
    doubts = warnings_at(route, float(reference[0])) if route.reference_speed_mps is None else route.warnings
    notes, warnings = tuple(note for note in route.notes if note != NO_SPEEDS), (*doubts, *_beyond(route, from_m, to_m))
    return Road(route.name, route.generated, distance, grade, reference, stop_s, outside, notes, warnings, speeds)


def _beyond(route: Route, from_m: float | None, to_m: float | None) -> Iterator[str]:
    start, end = route.distance_m[0], route.distance_m[-1]
    if from_m and from_m < start - _SAME_PLACE_M:
        yield f"--from-m {from_m:,.0f} is before the route, so the drive starts with it, at {start:,.0f} m"
    if to_m is not None and to_m > end + _SAME_PLACE_M:
        yield f"--to-m {to_m:,.0f} is beyond the route, so the drive ends with it, at {end:,.0f} m"


def _grid(route: Route, step_m: float, from_m: float | None, to_m: float | None) -> Floats:
    start, end = route.distance_m[0], route.distance_m[-1]
    first = start if from_m is None else max(from_m, start)
    last = end if to_m is None else min(to_m, end)
    if last - first < _SHORTEST_STEP_M:
        raise InputError(f"{route.name}: from_m and to_m leave nothing of a route from {start:g} to {end:g} m")
    steps = max(math.ceil((last - first - _SHORTEST_STEP_M) / step_m), 1)
    return np.append(first + step_m * np.arange(steps), last)


def _speeds(route: Route, distance: Floats) -> tuple[Floats, Floats]:
    stop_s = np.zeros_like(distance)
    if route.reference_speed_mps is None:
        return np.full_like(distance, np.inf), stop_s
    reference = np.interp(distance, route.distance_m, route.reference_speed_mps)
    # A stop between two points would be interpolated away, so it moves to the nearer one.
    stands = np.zeros_like(route.distance_m) if route.stop_s is None else route.stop_s
    on_road = (route.distance_m >= distance[0]) & (route.distance_m <= distance[-1])
    stops = on_road & ((route.reference_speed_mps == 0) | (stands > 0))
    nearest = np.rint(np.interp(route.distance_m[stops], distance, np.arange(len(distance)))).astype(int)
    reference[nearest] = 0.0
    np.add.at(stop_s, nearest, stands[stops])
    return reference, np.minimum(stop_s, _LONGEST_STOP_S)
