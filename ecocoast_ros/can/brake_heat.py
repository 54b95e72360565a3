"""A bound on the energy that our braking puts into the service brakes."""

import math

from ecocoast_ros.vehicle import Vehicle

DEFAULT_ENERGY_J_KG = 400.0
_COOLING_S = 600.0
_WARNING_S = 3.0
_HOLD_S = 3.0  # for which the ECU may go on braking after it has handed back
_COOL_ENOUGH = 0.8  # of the heat at the hand-back


class BrakeHeat:
    """The bus does not say how the brakes share the work, so the retarder counts only with its sure power."""

    def __init__(self, vehicle: Vehicle, retarder_w: float, energy_j_kg: float) -> None:
        self._radius_m, self._most_nm, self._retarder_w = (
            vehicle.wheel_radius_m,
            vehicle.max_brake_torque_nm,
            retarder_w,
        )
        self.limit_j = energy_j_kg * vehicle.mass_kg
        self.energy_j = 0.0
        self._at_s: float | None = None
        self._warned_s = self._blocked_above_j = math.inf

    @property
    def warning(self) -> bool:
        return self._warned_s < math.inf and not self.hand_back

    @property
    def hand_back(self) -> bool:
        return self.energy_j > self._blocked_above_j

    def advance(self, brake_nm: float, speed_mps: float, now_s: float) -> None:
        elapsed_s, self._at_s = 0.0 if self._at_s is None else max(now_s - self._at_s, 0.0), now_s
        power_w = self._service_power_w(brake_nm, speed_mps)
        self.energy_j = self.energy_j * math.exp(-elapsed_s / _COOLING_S) + power_w * elapsed_s
        if not self.hand_back:
            self._blocked_above_j = math.inf
        # Even the hardest braking through the warning and the hold stays within the limit.
        reserve_j = self._service_power_w(self._most_nm, speed_mps) * (_WARNING_S + _HOLD_S)
        if self.energy_j + reserve_j < self.limit_j or self.hand_back:
            self._warned_s = math.inf
        elif power_w > 0:
            self._warned_s = min(self._warned_s, now_s)
        if now_s - self._warned_s >= _WARNING_S:
            self._warned_s, self._blocked_above_j = math.inf, _COOL_ENOUGH * self.energy_j

    def _service_power_w(self, brake_nm: float, speed_mps: float) -> float:
        return max(brake_nm / self._radius_m * speed_mps - self._retarder_w, 0.0)
