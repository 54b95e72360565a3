"""A simulated receiver and wheel sensor, for any plant: they hide its true place from the map."""

import math
import random
from collections import deque
from dataclasses import replace

import numpy as np

from ecocoast_ros.core.earth import RADIUS_M, Coordinates, to_degrees, to_points
from ecocoast_ros.core.messages import GnssFix, VehicleState
from ecocoast_ros.core.road import Road
from ecocoast_ros.settings.position import ReceiverSettings

_WANDER_S = 30.0  # half of the noise's variance changes this slowly
_WILD_M = (30.0, 500.0)
_ROW_M, _BEND_M = 20.0, 2000.0


def invented_coordinates(road: Road) -> Coordinates:
    """For a route that has none: a road that winds eastwards along the equator, and never meets itself."""
    distance_m = np.linspace(road.distance_m[0], road.distance_m[-1], math.ceil(road.length_m / _ROW_M) + 1)
    heading = 0.6 * np.sin(distance_m / _BEND_M)
    steps_deg = np.degrees(np.diff(distance_m, prepend=distance_m[0]) / RADIUS_M)
    return Coordinates(distance_m, np.cumsum(steps_deg * np.sin(heading)), np.cumsum(steps_deg * np.cos(heading)) - 30)


class SimulatedReceiver:
    def __init__(self, coordinates: Coordinates, settings: ReceiverSettings, seed: int) -> None:
        self._settings, self._random = settings, random.Random(f"receiver {seed}")
        self._rows_m = coordinates.distance_m
        self._axes = np.ascontiguousarray(to_points(coordinates.latitude_deg, coordinates.longitude_deg).T)
        self._wander = self._gauss()
        self._before: VehicleState | None = None
        self._start_m, self._measured = 0.0, 0
        self._under_way: deque[GnssFix] = deque()
        self._newest = GnssFix(0, 0.0, 0.0, 0.0, valid=False)

    def observe(self, true: VehicleState) -> tuple[VehicleState, GnssFix]:
        """The state as the wheels give it, with an odometer that starts at 0, and the newest fix that has arrived."""
        settings, before = self._settings, self._before or true
        if self._before is None:
            self._start_m, self._measured = true.distance_m, math.ceil(true.time_s / settings.period_s)
        while (time_s := self._measured * settings.period_s) <= true.time_s:
            place_m = np.interp(time_s, (before.time_s, true.time_s), (before.distance_m, true.distance_m))
            self._under_way.append(self._measure(time_s, float(place_m)))
            self._measured += 1
        while self._under_way and self._under_way[0].time_s + settings.delay_s <= true.time_s:
            self._newest = self._under_way.popleft()
        self._before, scale = true, 1 + settings.wheel_error
        state = replace(true, distance_m=scale * (true.distance_m - self._start_m), speed_mps=scale * true.speed_mps)
        return state, replace(self._newest, step=true.step, true_distance_m=true.distance_m)

    def _measure(self, time_s: float, place_m: float) -> GnssFix:
        settings, kept = self._settings, math.exp(-self._settings.period_s / _WANDER_S)
        self._wander = kept * self._wander + math.sqrt(1 - kept**2) * self._gauss()
        if time_s % (settings.outage_every_s + settings.outage_s) >= settings.outage_every_s:
            return GnssFix(0, time_s, 0.0, 0.0, valid=False)
        error_m = settings.noise_m * math.sqrt(0.5) * (self._wander + self._gauss())
        if self._random.random() < settings.wild_share:
            direction = self._gauss()
            error_m = self._random.uniform(*_WILD_M) * direction / abs(direction)
        latitude, longitude = to_degrees(np.array([np.interp(place_m, self._rows_m, axis) for axis in self._axes]))
        north_deg, east_deg = math.degrees(error_m.real / RADIUS_M), math.degrees(error_m.imag / RADIUS_M)
        east_deg /= math.cos(math.radians(latitude))
        return GnssFix(0, time_s, float(latitude + north_deg), float(longitude + east_deg))

    def _gauss(self) -> complex:
        """To the north and to the east."""
        return complex(self._random.gauss(0, 1), self._random.gauss(0, 1))
