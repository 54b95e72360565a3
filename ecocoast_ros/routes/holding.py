"""Speeds that hold to the next row, such as VECTO's targets, as speeds that are linear between rows."""

from dataclasses import replace

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.routes.route import Route

_RAMP_M = 1.0  # the spacing of VECTO's own dense cycles


def hold_speeds(route: Route) -> Route:
    """Add a row just before each change of speed and just after each stop, where the rows are far apart."""
    distance, target = route.distance_m, route.reference_speed_mps
    if target is None:
        return route
    stop_s = np.zeros_like(distance) if route.stop_s is None else route.stop_s
    speed = np.where(stop_s > 0, 0.0, target)
    # A stop's row may give 0 as its target. The vehicle then leaves it at the next target that there is.
    moving = np.flatnonzero(target > 0)
    held = target[moving[np.minimum(np.searchsorted(moving, np.arange(len(target) - 1)), len(moving) - 1)]]
    roomy = np.diff(distance) > 2 * _RAMP_M
    leaving, arriving = np.flatnonzero(roomy & (held != speed[:-1])), np.flatnonzero(roomy & (held != speed[1:]))
    source = np.concatenate((leaving, arriving))
    places = np.concatenate((distance, distance[leaving] + _RAMP_M, distance[arriving + 1] - _RAMP_M))
    order = np.argsort(places)

    def merged(old: Floats, new: Floats) -> Floats:
        return np.concatenate((old, new))[order]

    def along(old: Floats | None) -> Floats | None:
        return None if old is None else np.interp(places[order], distance, old)

    raw = route.raw_altitude_m
    return replace(
        route,
        distance_m=places[order],
        grade=merged(route.grade, route.grade[source]),
        reference_speed_mps=merged(speed, held[source]),
        stop_s=None if route.stop_s is None else merged(stop_s, np.zeros(len(source))),
        raw_altitude_m=None if raw is None else merged(raw, np.full(len(source), np.nan)),
        latitude_deg=along(route.latitude_deg),
        longitude_deg=along(route.longitude_deg),
        notes=(*route.notes, "each speed holds to the next row"),
    )
