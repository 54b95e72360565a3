"""How an emulated vehicle follows an acceleration. A real one's loop is its maker's secret; this is a plausible one."""

from ecocoast_ros.core.controls import DECLUTCHED, Actuation
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import slope_force

_GAIN_PER_S = 0.5  # on the integral of the acceleration's error
_MOST_TRIM_MPS2 = 1.0
_DEAD_BAND_MPS2 = 0.03  # around coasting, so that engine and brake do not take turns


class InnerLoop:
    """It senses the slope, knows the vehicle's file, and trims away what that misses."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._powertrain, self._model = vehicle.powertrain, vehicle.model("baseline")
        self._trim_mps2 = 0.0
        self._last: tuple[float, float] | None = None  # time and speed

    def rest(self) -> None:
        """While nothing is asked of it."""
        self._last = None

    def drive(self, demand_mps2: float, freewheel: bool, speed_mps: float, grade: float, now_s: float) -> Actuation:
        powertrain = self._powertrain
        gears = powertrain.usable_gears(speed_mps)
        coasting = Actuation(True, 0.0, 0.0, DECLUTCHED) if freewheel else Actuation(False, 0.0, 0.0, gears[-1])
        more_mps2 = demand_mps2 - self._acceleration_mps2(coasting, speed_mps, grade)
        if more_mps2 < -_DEAD_BAND_MPS2:
            return self.brake(demand_mps2, coasting, speed_mps, grade, now_s)
        if freewheel or more_mps2 <= _DEAD_BAND_MPS2:
            self.rest()
            return coasting
        rolling = Actuation(True, 0.0, 0.0, DECLUTCHED)
        wanted_mps2 = self._trimmed(demand_mps2, speed_mps, now_s) - self._acceleration_mps2(rolling, speed_mps, grade)
        force_n = wanted_mps2 * self._model.mass_kg
        enough = [gear for gear in gears if powertrain.most_force_n(speed_mps, gear) >= force_n]
        gear = enough[-1] if enough else powertrain.strongest_gear(speed_mps)
        least_nm, most_nm = powertrain.torque_range_nm(speed_mps, gear)
        torque_nm = force_n / powertrain.newtons_per_nm(gear)
        if not least_nm <= torque_nm <= most_nm:
            self._trim_mps2 *= 0.98  # an integral must not wind up against a limit
        return Actuation(True, min(max(torque_nm, least_nm), most_nm), 0.0, gear)

    def brake(self, demand_mps2: float, engine: Actuation, speed_mps: float, grade: float, now_s: float) -> Actuation:
        """The brakes add what the engine leaves."""
        excess_mps2 = self._acceleration_mps2(engine, speed_mps, grade) - self._trimmed(demand_mps2, speed_mps, now_s)
        if excess_mps2 < 0:
            self._trim_mps2 *= 0.98
        return engine._replace(brake_torque_nm=max(excess_mps2, 0.0) * self._model.mass_kg / self._model.brake_n_per_nm)

    def _acceleration_mps2(self, actuation: Actuation, speed_mps: float, grade: float) -> float:
        model = self._model
        return self._powertrain.force_n(model, speed_mps, float(slope_force(model, grade)), actuation) / model.mass_kg

    def _trimmed(self, demand_mps2: float, speed_mps: float, now_s: float) -> float:
        if self._last:
            missed_mps = demand_mps2 * (now_s - self._last[0]) - (speed_mps - self._last[1])
            self._trim_mps2 = min(max(self._trim_mps2 + _GAIN_PER_S * missed_mps, -_MOST_TRIM_MPS2), _MOST_TRIM_MPS2)
        self._last = now_s, speed_mps
        return demand_mps2 + self._trim_mps2
