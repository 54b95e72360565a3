"""The simulated driver: a plain gearbox, full brakes, and a finger on the eco button."""

from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.limits import TOLERANCE_MPS
from ecocoast_ros.core.road import Road, braking_curve
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import Model, fuel_rate, net_force, slope_force

CREEP_MPS = 1.0
MAX_ACCELERATION_MPS2 = 1.0
_PATIENCE_S = 2.0  # after a hand-back, before asking again
_NEAR_REFERENCE_MPS = 1.5
_WORTH_ENGAGING_M = 100.0
_SHIFT_DOWN = 1.4  # times the idle speed


class Pedals(NamedTuple):
    model: Model  # in the chosen gear
    gear: int
    engine_nm: float = 0.0
    brake_nm: float = 0.0

    @property
    def force_n(self) -> float:
        return self.model.drive_n_per_nm * self.engine_nm - self.model.brake_n_per_nm * self.brake_nm


class Driver:
    def __init__(self, road: Road, vehicle: Vehicle, presses_button: bool) -> None:
        self._road, self._vehicle, self.presses_button = road, vehicle, presses_button
        self._gears = [self._vehicle.model("baseline", gear) for gear in range(len(self._vehicle.gear_ratios))][::-1]
        # In time for lower speeds and stops ahead.
        self.target_mps: list[float] = braking_curve(road.distance_m, road.reference_speed_mps).tolist()
        self._had_eco_s = -np.inf

    def pedals(self, speed: float, force_n: float) -> Pedals:
        """The highest gear that gives a force at the wheels, or the one that comes nearest."""
        vehicle, gears = self._vehicle, self._gears
        rpm = [1000 * model.krpm_per_mps * speed for model in gears]
        usable = [model for model, n in zip(gears, rpm, strict=True) if n <= vehicle.max_engine_speed_rpm] or gears[:1]
        if force_n <= 0:
            return Pedals(
                usable[0],
                self.gear_of(usable[0]),
                0.0,
                min(-force_n / usable[0].brake_n_per_nm, vehicle.full_brake_torque_nm),
            )
        for model, n in zip(usable, rpm, strict=False):
            if (
                n >= _SHIFT_DOWN * vehicle.idle_speed_rpm
                and force_n <= model.drive_n_per_nm * vehicle.full_engine_torque_nm
            ):
                break
        return Pedals(model, self.gear_of(model), min(force_n / model.drive_n_per_nm, vehicle.full_engine_torque_nm))

    def gear_of(self, model: Model) -> int:
        return len(self._gears) - self._gears.index(model)

    def in_gear(self, gear: int, engine_nm: float, brake_nm: float) -> Pedals:
        return Pedals(self._gears[-gear], gear, engine_nm, brake_nm)

    def fuel_rate(self, pedals: Pedals, speed: float) -> float:
        """Below the idle speed the clutch slips."""
        idle_mps = self._vehicle.idle_speed_rpm / 1000 / pedals.model.krpm_per_mps
        return float(fuel_rate(pedals.model, max(speed, idle_mps), pedals.engine_nm))

    def wants_eco(self, time_s: float, step: int, speed: float, engaged: bool) -> bool:
        """Whether the driver would give control now, and reports no pedal that would forbid it."""
        if engaged:
            self._had_eco_s = time_s
        road, vehicle, top = self._road, self._vehicle, self._gears[0]
        if engaged or road.outside[step] or time_s - self._had_eco_s < _PATIENCE_S:
            return False
        if not vehicle.min_speed_mps - TOLERANCE_MPS <= speed <= vehicle.max_speed_mps + TOLERANCE_MPS:
            return False
        if self._had_eco_s < 0 and road.stretch_end[0] == road.stretch_end[step]:
            return True
        # Not on a hill that would soon end eco control again.
        slope = slope_force(top, road.grade[step])
        holds = (
            net_force(top, speed, slope, 1, top.max_engine_nm, 0)
            >= 0
            >= net_force(top, speed, slope, 1, 0, top.max_brake_nm)
        )
        left_m = road.distance_m[road.stretch_end[step]] - road.distance_m[step]
        return bool(holds and left_m >= _WORTH_ENGAGING_M and abs(speed - self.target_mps[step]) <= _NEAR_REFERENCE_MPS)

    def too_steep(self, step: int) -> NoFeasiblePlan:
        road = self._road
        return NoFeasiblePlan(
            f"{road.name}: at {road.distance_m[step]:g} m: {self._vehicle.name} cannot climb"
            f" {100 * road.grade[step]:.1f} % even in first gear"
        )
