"""Distance and fuel since the start, from whatever signals a vehicle has."""

from collections.abc import Mapping

from ecocoast_ros.can.binding import BoundSignal
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import fuel_rate

# An odometer that leaps further than this beyond what the speed explains was reset or misread.
_MAX_LEAP_M = 1000.0


def _change(signal: BoundSignal, old: float, new: float, expected: float) -> float:
    """A running total's change, with the number of wraps that brings it nearest to the expected one."""
    span = signal.bits.span * abs(signal.factor)
    return new - old + (span * round((expected - (new - old)) / span) if span else 0)


class Position:
    """Integrates the speed, and keeps the result within one step of the odometer if there is one."""

    def __init__(self, odometer: BoundSignal | None) -> None:
        self._odometer = odometer
        self._reading_m: float | None = None
        self._counted_m = 0.0
        self._since_reading_m = 0.0
        self._estimate_m = 0.0
        self.distance_m = 0.0

    def advance(self, travelled_m: float, reading_m: float | None) -> None:
        """`reading_m` is None unless the odometer was sent since the last call."""
        self._estimate_m += travelled_m
        self._since_reading_m += travelled_m
        if self._odometer and reading_m is not None:
            step_m = self._odometer.bits.resolution * abs(self._odometer.factor)
            if self._reading_m is not None:
                change_m = _change(self._odometer, self._reading_m, reading_m, self._since_reading_m)
                plausible = 0 <= change_m <= self._since_reading_m + step_m + _MAX_LEAP_M
                self._counted_m = self._counted_m + change_m if plausible else self._estimate_m
            self._reading_m, self._since_reading_m = reading_m, 0.0
            self._estimate_m = min(max(self._estimate_m, self._counted_m - step_m), self._counted_m + step_m)
        self.distance_m = max(self.distance_m, self._estimate_m)


class FuelMeter:
    def __init__(self, signals: Mapping[str, BoundSignal], vehicle: Vehicle) -> None:
        self._total = signals.get("fuel_used")
        measure = self._total or signals.get("fuel_rate")
        self._grams_per_unit = vehicle.fuel_density_g_l if measure and measure.in_litres else 1.0
        self._model = vehicle.model("baseline")
        self._reading: float | None = None
        self.source = "measured" if measure else "estimated" if "engine_torque" in signals else "unknown"
        self.fuel_g = 0.0

    def advance(self, values: Mapping[str, float], elapsed_s: float) -> None:
        if self._total is None:
            self.fuel_g += self._rate_gps(values) * elapsed_s
            return
        if self._reading is not None:
            # A total that falls was reset.
            self.fuel_g += max(_change(self._total, self._reading, values["fuel_used"], 0), 0) * self._grams_per_unit
        self._reading = values["fuel_used"]

    def _rate_gps(self, values: Mapping[str, float]) -> float:
        if "fuel_rate" in values:
            return max(values["fuel_rate"], 0) * self._grams_per_unit
        if self.source == "unknown" or not values.get("engine_on", True) or values.get("engine_speed") == 0:
            return 0.0
        # The model takes the road speed in top gear, so a measured engine speed is put in those terms.
        speed = (
            values["engine_speed"] / 1000 / self._model.krpm_per_mps if "engine_speed" in values else values["speed"]
        )
        return float(fuel_rate(self._model, max(speed, 0), max(values["engine_torque"], 0)))
