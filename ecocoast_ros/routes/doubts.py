"""What looks wrong in a route that could be read."""

from collections.abc import Iterator

import numpy as np

from ecocoast_ros.core.arrays import Floats, runs
from ecocoast_ros.routes.route import Route

NO_SPEEDS = "no speeds: a drive needs --set-speed-kmh"
_STEP_M = 50.0
_SWING_STEPS = 10
_UNKNOWN_KMH = 60.0
# The steepest grade of roads that are driven at these speeds, and its widest swing within 500 m.
_SPEEDS_KMH = (30.0, 60.0, 90.0, 110.0)
_STEEPEST = (0.22, 0.13, 0.09, 0.08)
_WIDEST_SWING = (0.35, 0.16, 0.12, 0.10)
_SAME_PLACE_M = 1000.0
_PLACES_NAMED = 5
_DRIFT_M = 12.0  # a receiver's altitude wanders this far within minutes
_LEAST_CLIMB_M = 10.0


def warnings_at(route: Route, speed_mps: float) -> tuple[str, ...]:
    """The warnings of a route without speeds, once it is given one."""
    without = set(implausible_grades(route, None))
    return (*(text for text in route.warnings if text not in without), *implausible_grades(route, speed_mps))


def implausible_grades(route: Route, speed_mps: Floats | float | None) -> Iterator[str]:
    """A tunnel or a bridge in a terrain model, or a receiver that is lost, gives grades that no such road has."""
    if route.generated or route.length_m < 2 * _STEP_M:
        return
    places = np.linspace(route.distance_m[0], route.distance_m[-1], round(route.length_m / _STEP_M) + 1)
    height = np.interp(places, route.distance_m, route.altitude_m)
    grade, middles = (height[2:] - height[:-2]) / (places[2:] - places[:-2]), places[1:-1]
    given_kmh = _UNKNOWN_KMH if speed_mps is None else 3.6 * speed_mps
    speed_kmh = np.interp(middles, route.distance_m, np.broadcast_to(given_kmh, route.distance_m.shape))
    wrong = np.abs(grade) > np.interp(speed_kmh, _SPEEDS_KMH, _STEEPEST) + 1e-6
    if route.raw_altitude_m is not None:  # typed grades change in steps
        near = np.lib.stride_tricks.sliding_window_view(np.pad(grade, _SWING_STEPS // 2, "edge"), _SWING_STEPS + 1)
        wrong |= np.ptp(near, axis=1) > np.interp(speed_kmh, _SPEEDS_KMH, _WIDEST_SWING)
    for first, end in runs(~wrong):
        wrong[first:end] = first > 0 and end < len(wrong) and (end - first) * _STEP_M < _SAME_PLACE_M
    stretches = sorted(runs(wrong), key=lambda run: -np.abs(grade[run[0] : run[1]]).max())
    for first, end in sorted(stretches[:_PLACES_NAMED]):
        around = grade[max(first - _SWING_STEPS // 2, 0) : end + _SWING_STEPS // 2]
        at = "a main road" if speed_mps is None else f"{speed_kmh[first:end].max():.0f} km/h"
        yield (
            f"from {places[first]:,.0f} to {places[end + 1]:,.0f} m, grades of {around.min():+.0%} to "
            f"{around.max():+.0%} are implausible for {at}; a tunnel, a bridge or a bad altitude may be the cause"
        )
    if len(stretches) > _PLACES_NAMED:
        yield f"grades are implausible in {len(stretches) - _PLACES_NAMED:,} more places"


def drifting_climb(route: Route) -> Iterator[str]:
    """For a receiver's noisy altitude: whether the climb is in hills, or in bumps that drift alone would make."""
    places = np.linspace(route.distance_m[0], route.distance_m[-1], round(route.length_m / _STEP_M) + 2)
    hills_m, low, high = 0.0, 0.0, 0.0
    for height in [*np.interp(places, route.distance_m, route.altitude_m).tolist(), -np.inf]:
        if height < high - _DRIFT_M or height < low:
            hills_m += high - low if high - low > _DRIFT_M else 0.0
            low = high = height
        high = max(high, height)
    if route.climb_m > max(_LEAST_CLIMB_M, 2 * hills_m):
        yield (
            f"{route.climb_m - hills_m:,.0f} of the {route.climb_m:,.0f} m of climb are in bumps of under "
            f"{_DRIFT_M:g} m, which may be mostly the receiver's drift; --flat shows what depends on them"
        )


def crawling(route: Route) -> Iterator[str]:
    if route.reference_speed_mps is not None and (top_kmh := 3.6 * route.reference_speed_mps.max()) < 10:
        yield f"the speed never passes {top_kmh:.2g} km/h; check the units of speed, distance and time"
