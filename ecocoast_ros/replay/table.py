"""A table of time and speed as a vehicle's states."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.records.summary import Summary
from ecocoast_ros.replay.log import Moment
from ecocoast_ros.routes.series import Series
from ecocoast_ros.settings import Settings

_HOLE_S = 10.0  # and at least three of the table's usual intervals
_LONGEST_HOLE_S = 600.0  # of a moving vehicle; beyond it, logs were joined
_STANDING_MPS = 0.5
_UNREPORTED = ("engine_on", "engine_torque_nm", "brake_torque_nm", "fuel_g", "engaged", "gear")


class TableLog:
    """The speed is linear between two rows, and the place is its integral."""

    def __init__(self, path: Path, series: Series, settings: Settings, start_m: float) -> None:
        self._series, self._settings, self._start_m = series, settings, start_m
        self._time_s, speed = series.time_s - series.time_s[:1], series.speed_mps
        if len(speed) < 2:
            raise InputError(f"{path}: needs at least two rows with a time and a speed")
        if (wild := np.flatnonzero(~((speed >= 0) & (speed <= MAX_SPEED_MPS)))).size:
            raise InputError(f"{path}: at {self._time_s[wild[0]]:g} s: {speed[wild[0]]:g} m/s is no vehicle's speed")
        gaps_s = np.diff(self._time_s)
        self._breaks = (gaps_s > _HOLE_S) & (np.maximum(speed[:-1], speed[1:]) < _STANDING_MPS)
        self._holes = (gaps_s > max(_HOLE_S, 3 * np.median(gaps_s))) & ~self._breaks
        if (jumps := np.flatnonzero((gaps_s > _LONGEST_HOLE_S) & ~self._breaks)).size:
            at_s, by_s = self._time_s[jumps[0]], gaps_s[jumps[0]]
            raise InputError(f"{path}: at {at_s:g} s: the time jumps by {by_s:+g} s; split the log there")

    def origin_s(self) -> float:
        return float(self._series.time_s[0])

    def moments(self) -> Iterator[Moment]:
        life_s, request = self._settings.gate.state_valid_s, self._settings.auto_engage or None
        for step, (time_s, place_m, speed_mps) in enumerate(self._samples()):
            last = bool(time_s == self._time_s[-1])
            state = VehicleState(
                step, time_s, time_s + life_s, place_m, speed_mps, finished=last, unreported=_UNREPORTED
            )
            yield Moment(state, request)

    def _samples(self) -> Iterator[tuple[float, float, float]]:
        """Time, place and speed at each tick of the state period that lies in no hole, and at the last row."""
        period_s, place_m = self._settings.dynamic.state_period_s, self._start_m
        times, speeds = self._time_s.tolist(), self._series.speed_mps.tolist()
        for row in range(len(times) - 1):
            gap_s, gain_mps = times[row + 1] - times[row], speeds[row + 1] - speeds[row]
            ticks = range(*(math.ceil(time_s / period_s - 1e-6) for time_s in times[row : row + 2]))
            if self._holes[row] or self._breaks[row]:
                ticks = ticks[:1]
            for tick in ticks:
                since_s = max(tick * period_s - times[row], 0.0)
                speed_mps = speeds[row] + gain_mps * since_s / gap_s
                yield tick * period_s, place_m + since_s * (speeds[row] + speed_mps) / 2, speed_mps
            covered_s = period_s if self._breaks[row] else gap_s
            place_m += covered_s * (speeds[row] + gain_mps / 2)
        yield times[-1], place_m, speeds[-1]

    def facts(self) -> Summary:
        warnings = list(self._series.warnings)
        if (holes := np.flatnonzero(self._holes)).size:
            warnings.append(
                f"holes: {len(holes)}, the first at {self._time_s[holes[0]]:g} s; nothing is commanded in a hole,"
                " and the place moves on at the mean of the speeds at its ends"
            )
        return {"log_warnings": warnings, "fuel_source": "unknown"}
