"""Whether a vehicle file's gears fit the engine and road speeds on a bus."""

import math
from collections import Counter

from ecocoast_ros.can.estimates import GEAR_TOLERANCE, nearest_gear
from ecocoast_ros.vehicle import Vehicle

_LEAST_SPEED_MPS = 3.0
_STEADY = 0.01  # from one sample to the next; more is a shift or a slipping clutch
_ABOVE_IDLE = 1.2
_BIN = 0.004
_LEAST_SAMPLES = 3
_SHARE_THAT_FITS = 0.8
_SHARE_OF_A_GEAR = 0.03


class Gearing:
    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._last = math.inf
        self._ratios: Counter[int] = Counter()  # on a logarithmic scale
        self._misnumbered = self._numbered = 0

    def add(self, speed_mps: float, rpm: float, gear: float | None) -> None:
        if speed_mps < _LEAST_SPEED_MPS or rpm < _ABOVE_IDLE * self._vehicle.idle_speed_rpm or gear == 0:
            return
        last, self._last = self._last, rpm / speed_mps
        if abs(math.log(self._last / last if last < math.inf else math.inf)) <= _STEADY:
            self._ratios[round(math.log(self._last) / _BIN)] += 1
            if gear is not None:
                self._numbered += 1
                self._misnumbered += round(gear) != nearest_gear(self._vehicle, self._last)[0]

    def verdict(self) -> tuple[bool | None, str]:
        """Whether they fit, if that can be told, and the words for it."""
        vehicle, total = self._vehicle, self._ratios.total()
        if total < _LEAST_SAMPLES:
            return None, "cannot be judged: the vehicle did not drive in gear"
        errors = {step: nearest_gear(vehicle, math.exp(step * _BIN)) for step in self._ratios}
        share = sum(self._ratios[step] for step, (_, error) in errors.items() if abs(error) <= GEAR_TOLERANCE) / total
        gears = Counter[int]()
        for step, (gear, _) in errors.items():
            gears[gear] += self._ratios[step]
        highest = max(
            gear for gear, count in gears.items() if count >= min(_SHARE_OF_A_GEAR * total, max(gears.values()))
        )
        usual = max((step for step in errors if errors[step][0] == highest), key=self._ratios.__getitem__)
        words = (
            f"{share:.0%} of the samples lie within {GEAR_TOLERANCE:.0%} of a gear of {vehicle.name}."
            f" In the highest gear seen, the engine makes {math.exp(usual * _BIN) / 3.6:.1f} rpm for each km/h;"
            f" the nearest in the file is gear {highest}, with {vehicle.engine_rpm(1 / 3.6, highest):.1f}"
        )
        if share < _SHARE_THAT_FITS or abs(errors[usual][1]) > GEAR_TOLERANCE:
            return False, f"does not fit: {words}; check gear_ratios, final_drive_ratio and wheel_radius_m"
        if self._misnumbered > (1 - _SHARE_THAT_FITS) * self._numbered:
            return False, f"does not fit: the gearbox numbers its gears otherwise than gear_ratios does. {words}"
        return True, f"fits: {words}"
