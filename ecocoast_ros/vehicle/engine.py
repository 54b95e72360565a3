"""An engine over its speed: the torques that it can give at the clutch, and their fuel."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.vehicle.fuel_map import FuelMap, along
from ecocoast_ros.vehicle.physics import fuel_rate

if TYPE_CHECKING:
    from ecocoast_ros.vehicle.description import Vehicle

RPM_PER_RAD_S = 30 / math.pi
_ROUNDING_NM = 1e-9
RESTART_AS_IDLE_S = 5.0  # an assumption; published figures for a start at standstill reach 10 s


class Engine:
    """The accessories take their torque before the clutch, so every torque here is what is left for driving."""

    def __init__(self, vehicle: "Vehicle") -> None:
        self._accessory_w, self._idle_rpm = vehicle.accessory_power_w or 0.0, vehicle.idle_speed_rpm
        self._motoring = _curve(vehicle.motoring_points, -(vehicle.engine_drag_nm or 0.0))
        self._full_load = _curve(vehicle.full_load_points, vehicle.full_engine_torque_nm)
        self._terms = vehicle.model("baseline")._replace(krpm_per_mps=1e-3)  # its "speed" is in rpm
        self.map = None
        if vehicle.fuel_points:
            self.map = FuelMap(np.reshape(vehicle.fuel_points, (-1, 3)), lambda rpm: along(*self._motoring, rpm))
        idle_g_s = vehicle.idle_fuel_g_s
        if idle_g_s is None:
            idle_g_s = self._gross_rate_g_s(self._idle_rpm, 0.0)
        # Standing, the engine leaves the accessories to the battery, and pays for its charge later.
        self.stopped_g_s = self._accessory_w * self._grams_per_joule(2 * self._idle_rpm)
        self.idle_g_s = idle_g_s + self.stopped_g_s
        assumed_g = RESTART_AS_IDLE_S * idle_g_s if self.map else 0.0
        self.restart_g = assumed_g if vehicle.restart_fuel_g is None else vehicle.restart_fuel_g

    def motoring_nm(self, rpm: float) -> float:
        """Turned by the wheels, without fuel."""
        return along(*self._motoring, rpm) - self._accessory_nm(rpm)

    def least_nm(self, rpm: float) -> float:
        """While fuelled. The paper's four terms know no torque below 0."""
        return self.motoring_nm(rpm) if self.map else 0.0 - self._accessory_nm(rpm)

    def full_load_nm(self, rpm: float) -> float:
        return along(*self._full_load, max(rpm, self._idle_rpm)) - self._accessory_nm(rpm)

    def rate_g_s(self, rpm: float, torque_nm: float) -> float:
        if self.map and torque_nm <= self.motoring_nm(rpm) + _ROUNDING_NM:
            return 0.0
        return self._gross_rate_g_s(rpm, torque_nm + self._accessory_nm(rpm))

    def rates_g_s(self, rpm: Floats, torque_nm: Floats) -> Floats:
        """The same for arrays, which broadcast."""
        gross_nm = torque_nm + self._accessory_w * RPM_PER_RAD_S / np.maximum(rpm, self._idle_rpm)
        if self.map is None:
            return np.asarray(fuel_rate(self._terms, rpm, np.maximum(gross_nm, 0.0)))
        return np.where(
            gross_nm <= np.interp(rpm, *self._motoring) + _ROUNDING_NM, 0.0, self.map.rates_g_s(rpm, gross_nm)
        )

    def is_measured(self, rpm: float, torque_nm: float) -> bool:
        """False where a fuel table has to be extended."""
        return self.map is None or self.map.covers(rpm, torque_nm + self._accessory_nm(rpm))

    def _accessory_nm(self, rpm: float) -> float:
        return self._accessory_w * RPM_PER_RAD_S / max(rpm, self._idle_rpm) if self._accessory_w else 0.0

    def _gross_rate_g_s(self, rpm: float, torque_nm: float) -> float:
        return (
            self.map.rate_g_s(rpm, torque_nm) if self.map else float(fuel_rate(self._terms, rpm, max(torque_nm, 0.0)))
        )

    def _grams_per_joule(self, rpm: float) -> float:
        """For more work at part load."""
        torque_nm = along(*self._full_load, rpm) / 2
        more_g_s = self._gross_rate_g_s(rpm, torque_nm) - self._gross_rate_g_s(rpm, 0.0)
        return more_g_s / (torque_nm * rpm / RPM_PER_RAD_S)


def _curve(points: tuple[float, ...] | None, constant_nm: float) -> tuple[list[float], list[float]]:
    return (list(points[::2]), list(points[1::2])) if points else ([0.0], [constant_nm])
