"""Distance and fuel since the start, from whatever signals a vehicle has."""

import math
from collections.abc import Mapping

from ecocoast_ros.can.binding import Binding, Quantity
from ecocoast_ros.can.estimates import estimated_fuel_g_s
from ecocoast_ros.can.inbox import Arrival
from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.vehicle import Vehicle

# An odometer that leaps further than this beyond what the speed explains was reset or misread.
_MAX_LEAP_M = 1000.0
_COARSE_M = 1.0
_SLEW = 0.15  # of the distance travelled: how fast a coarse odometer's correction is worked in


def hole_of(binding: Binding, name: str) -> float:
    return next((each.hole_s for each in binding.state if any(q.name == name for q in each.quantities)), 0.0)


def _change(total: Quantity, old: float, new: float, expected: float) -> float:
    """A running total's change, with the number of wraps that brings it nearest to the expected one."""
    span = total.signal.bits.span * abs(total.factor)
    return new - old + (span * round((expected - (new - old)) / span) if span else 0)


class _Integrator:
    """The trapezoid rule, which leaves out the time between two values that are too far apart."""

    def __init__(self, hole_s: float) -> None:
        self._hole_s = hole_s
        self.rate, self.at_s, self.interval_s = 0.0, -math.inf, 0.0
        self.skipped_s = 0.0

    def add(self, rate: float, now_s: float, continues: bool = True) -> float:
        """The amount since the last value."""
        elapsed_s = max(now_s - self.at_s, 0.0)
        if elapsed_s > self._hole_s:
            self.skipped_s += elapsed_s if math.isfinite(elapsed_s) else 0.0
            elapsed_s = 0.0
        amount = ((self.rate + rate) / 2 if continues else rate) * elapsed_s
        self.rate, self.at_s, self.interval_s = rate, max(now_s, self.at_s), elapsed_s
        return amount


class Position:
    """Integrates the speed, and keeps the result within one step of the odometer if there is one."""

    def __init__(self, binding: Binding) -> None:
        self._speed = _Integrator(hole_of(binding, "speed"))
        self._odometer = binding.reported.get("odometer")
        self._reading_m: float | None = None
        self._new_reading_m: float | None = None
        self._counted_m = self._since_reading_m = self._skipped_s = 0.0
        self._estimate_m = self._owed_m = self._distance_m = 0.0

    @property
    def period_s(self) -> float:
        return self._speed.interval_s

    def take(self, arrival: Arrival, now_s: float) -> None:
        if "odometer" in arrival.values:
            self._new_reading_m = arrival.values["odometer"]
            self._reading_m = None if arrival.new_source else self._reading_m
        if "speed" not in arrival.values:
            return
        travelled_m = self._speed.add(max(arrival.values["speed"], 0.0), now_s, not arrival.new_source)
        self._estimate_m += travelled_m
        self._since_reading_m += travelled_m
        if self._odometer and self._new_reading_m is not None:
            self._correct(self._odometer, self._new_reading_m)
            self._new_reading_m = None
        self._owed_m -= math.copysign(min(abs(self._owed_m), _SLEW * travelled_m), self._owed_m)

    def distance_m(self, now_s: float, longest_s: float) -> float:
        """It moves on from the last speed until the next is due, but for `longest_s` at most. It never falls."""
        speed = self._speed
        ahead_m = speed.rate * min(max(now_s - speed.at_s, 0.0), speed.interval_s, longest_s)
        self._distance_m = max(self._distance_m, self._estimate_m - self._owed_m + ahead_m)
        return self._distance_m

    def _correct(self, odometer: Quantity, reading_m: float) -> None:
        step_m = odometer.signal.bits.resolution * abs(odometer.factor)
        unseen_m = (self._speed.skipped_s - self._skipped_s) * MAX_SPEED_MPS
        change_m = -1.0
        if self._reading_m is not None:
            change_m = _change(odometer, self._reading_m, reading_m, self._since_reading_m)
        plausible = 0 <= change_m <= self._since_reading_m + unseen_m + step_m + _MAX_LEAP_M
        self._counted_m = self._counted_m + change_m if plausible else self._estimate_m
        self._reading_m, self._since_reading_m, self._skipped_s = reading_m, 0.0, self._speed.skipped_s
        corrected_m = min(max(self._estimate_m, self._counted_m - step_m), self._counted_m + step_m)
        # More than a step is no rounding, and shows at once, so that a stuck odometer is seen to be stuck.
        owed_m = self._owed_m + corrected_m - self._estimate_m
        self._estimate_m, self._owed_m = corrected_m, owed_m if step_m > _COARSE_M and abs(owed_m) <= step_m else 0.0


class FuelMeter:
    """Uses the vehicle's measurement once that has come, and estimates from the torque until then."""

    def __init__(self, binding: Binding, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._measure = binding.reported.get("fuel_used") or binding.reported.get("fuel_rate")
        self._grams_per_unit = vehicle.fuel_density_g_l if self._measure and self._measure.in_litres else 1.0
        self._rate = _Integrator(hole_of(binding, "fuel_rate"))
        self._estimate = _Integrator(hole_of(binding, "speed"))
        self._reading: float | None = None
        self._measured = self._measure is not None and not self._measure.optional
        self._estimated = "engine_torque" in binding.reported and not binding.reported["engine_torque"].optional
        self.fuel_g = 0.0

    @property
    def source(self) -> str:
        return "measured" if self._measured else "estimated" if self._estimated else "unknown"

    @property
    def needs_estimate(self) -> bool:
        return not self._measured

    def take(self, arrival: Arrival, now_s: float) -> None:
        if self._measure is None or (value := arrival.values.get(self._measure.name)) is None:
            return
        if not self._measure.wraps:
            self.fuel_g += self._rate.add(max(value, 0.0) * self._grams_per_unit, now_s, not arrival.new_source)
        elif self._reading is not None and not arrival.new_source:
            # A total that falls was reset.
            self.fuel_g += max(_change(self._measure, self._reading, value, 0), 0) * self._grams_per_unit
        self._reading, self._measured = value, True

    def estimate(self, values: Mapping[str, float], now_s: float) -> None:
        """`values` are those that have not stopped."""
        if "engine_torque" not in values:
            return
        running = values.get("engine_on", True) and values.get("engine_speed") != 0
        rate = estimated_fuel_g_s(self._vehicle, values["speed"], values.get("engine_speed"), values["engine_torque"])
        self.fuel_g += self._estimate.add(rate if running else 0.0, now_s)
        self._estimated = True
