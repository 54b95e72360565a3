"""Engine, clutch and gearbox together: what an actuation does to the vehicle, and what it costs."""

import math
from bisect import bisect_right
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

from ecocoast_ros.core.arrays import clip
from ecocoast_ros.core.controls import DECLUTCHED, Actuation
from ecocoast_ros.vehicle.engine import RPM_PER_RAD_S, Engine
from ecocoast_ros.vehicle.physics import Model, fuel_rate, holding_torque, marginal_fuel, net_force

if TYPE_CHECKING:
    from ecocoast_ros.vehicle.description import Vehicle

SHIFT_MARGIN_MPS = 0.15  # a lower gear is to hold the speed this far above the band's bottom
RECOVERY_S = 10.0  # in which the speed should be back at that mark
_LUGGING = 1.3  # times the idle speed
_AS_STRONG = 0.98  # a higher gear with this share of the force is the better one


class Powertrain:
    """Gears count from 1. A `model` gives the mass and the road's forces, which may be estimated or true ones."""

    def __init__(self, vehicle: "Vehicle") -> None:
        self._vehicle, self.engine, self.top_gear = vehicle, Engine(vehicle), len(vehicle.gear_ratios)
        self._gears = [vehicle.model("baseline", index) for index in (-1, *range(self.top_gear))]  # 0 is as the top
        self._rpm_per_mps = [1000 * model.krpm_per_mps for model in self._gears]
        self._newtons_per_nm = [model.drive_n_per_nm for model in self._gears]
        self._idle_mps = [vehicle.idle_speed_rpm / 1000 / model.krpm_per_mps for model in self._gears]
        self.speed_range_mps = vehicle.min_speed_mps, vehicle.max_speed_mps
        self.shifts = vehicle.full_load_points is not None
        # The paper's model and nothing more, which the exact solver and Pyomo know.
        extras = vehicle.fuel_points, vehicle.full_load_points, vehicle.motoring_points, vehicle.idle_fuel_g_s
        self.is_papers = all(extra is None for extra in extras) and not (
            vehicle.restart_fuel_g or vehicle.accessory_power_w
        )
        # Euler's step gives a pulse and a glide a little energy for nothing. Only the paper's model keeps it.
        self.conserves_energy = vehicle.fuel_points is not None
        # Each tick of a plant asks these several times.
        self._engine_range_nm = lru_cache(maxsize=64)(self._find_engine_range_nm)
        bounds_rpm = _LUGGING * vehicle.idle_speed_rpm, vehicle.max_engine_speed_rpm
        self._shift_speeds = sorted({rpm / per_mps for rpm in bounds_rpm for per_mps in self._rpm_per_mps})
        edges = [0.0, *self._shift_speeds, 2 * self._shift_speeds[-1]]
        self._usable = [self._find_usable_gears((slower + faster) / 2) for slower, faster in pairwise(edges)]

    def rpm(self, speed: float, gear: int) -> float:
        return self._rpm_per_mps[gear] * speed

    def newtons_per_nm(self, gear: int) -> float:
        return self._newtons_per_nm[gear]

    def torque_range_nm(self, speed: float, gear: int, *, driver: bool = False) -> tuple[float, float]:
        """Of the fuelled engine, under eco control or for the driver."""
        if gear == DECLUTCHED:
            return 0.0, 0.0
        limit = self._vehicle.full_engine_torque_nm if driver else self._vehicle.max_engine_torque_nm
        if self.is_papers:
            return 0.0, limit
        least, most = self._engine_range_nm(self._rpm_per_mps[gear] * speed)
        return least, limit if limit < most else most

    def _find_engine_range_nm(self, rpm: float) -> tuple[float, float]:
        least = self.engine.least_nm(rpm) if rpm >= self._vehicle.idle_speed_rpm else 0.0  # below, the clutch slips
        return least, max(self.engine.full_load_nm(rpm), 0.0)

    def most_force_n(self, speed: float, gear: int) -> float:
        return self.newtons_per_nm(gear) * self.torque_range_nm(speed, gear)[1]

    def usable_gears(self, speed: float) -> tuple[int, ...]:
        """Under eco control, rising: those that neither lug the engine nor overspeed it, or else the nearest."""
        return self._usable[bisect_right(self._shift_speeds, speed)]

    def _find_usable_gears(self, speed: float) -> tuple[int, ...]:
        if not self.shifts:
            return (self.top_gear,)
        vehicle, gears = self._vehicle, range(1, self.top_gear + 1)
        slow_enough = [gear for gear in gears if self.rpm(speed, gear) <= vehicle.max_engine_speed_rpm] or [gears[-1]]
        usable = [gear for gear in slow_enough if self.rpm(speed, gear) >= _LUGGING * vehicle.idle_speed_rpm]
        return tuple(usable or slow_enough[:1])

    def strongest_gear(self, speed: float) -> int:
        forces = {gear: self.most_force_n(speed, gear) for gear in self.usable_gears(speed)}
        return max(gear for gear, force in forces.items() if force >= _AS_STRONG * max(forces.values()))

    def gear_for(self, speed: float, force_n: float) -> int:
        """The highest usable gear that gives a force, or else the strongest."""
        enough = (gear for gear in reversed(self.usable_gears(speed)) if self.most_force_n(speed, gear) >= force_n)
        return next(enough, 0) or self.strongest_gear(speed)

    def strongest_force_n(self, speed: float) -> float:
        return self.most_force_n(speed, self.strongest_gear(speed))

    def in_gear(self, model: Model, speed: float, gear: int) -> Model:
        """With the constants that hold in this gear near this speed."""
        if self.is_papers:
            return model
        least, most = self.torque_range_nm(speed, gear)
        return model._replace(
            drive_n_per_nm=self._gears[gear].drive_n_per_nm,
            krpm_per_mps=self._gears[gear].krpm_per_mps,
            min_engine_nm=least,
            max_engine_nm=most,
            off_drag_nm=-self.engine.motoring_nm(self.rpm(speed, gear)) if model.off_drag_nm else 0.0,
        )

    def clutch_nm(self, speed: float, actuation: Actuation) -> float:
        """The torque that reaches the gearbox."""
        on, torque_nm, _, gear = actuation
        if gear == DECLUTCHED:
            return 0.0
        if not on:
            return self.engine.motoring_nm(self.rpm(speed, gear))
        if self.is_papers:
            return torque_nm
        least, most = self.torque_range_nm(speed, gear, driver=True)
        return clip(torque_nm, least, most)

    def force_n(self, model: Model, speed: float, slope_n: float, actuation: Actuation) -> float:
        """The net force on the vehicle."""
        torque_nm, ratio = self.clutch_nm(speed, actuation), self._newtons_per_nm[actuation.gear] / model.drive_n_per_nm
        return float(net_force(model, speed, slope_n, True, torque_nm * ratio, actuation.brake_torque_nm))

    def fuel_rate_g_s(self, speed: float, actuation: Actuation) -> float:
        on, torque_nm, _, gear = actuation
        if gear == DECLUTCHED:
            return self.engine.idle_g_s if on else self.engine.stopped_g_s
        if not on:
            return 0.0
        if speed < self._idle_mps[gear]:  # the clutch slips
            speed = self._idle_mps[gear]
        if self.is_papers:
            return float(fuel_rate(self._gears[gear], speed, torque_nm))
        return self.engine.rate_g_s(self.rpm(speed, gear), self.clutch_nm(speed, actuation))

    def restart_fuel_g(self, before: Actuation, now: Actuation) -> float:
        return self.engine.restart_g if before.stopped and not now.stopped else 0.0

    def spin_up_j(self, speed: float, gear: int, idling: bool) -> float:
        """What coupling the engine takes from the vehicle's motion. The paper's idling coast is free to end."""
        if idling and not self.conserves_energy:
            return 0.0
        squares = self.rpm(speed, gear) ** 2 - idling * self._vehicle.idle_speed_rpm**2
        return self._vehicle.engine_inertia_kg_m2 * max(squares, 0.0) / RPM_PER_RAD_S**2 / 2

    def coupling_loss(self, model: Model, speed: float, before: Actuation, now: Actuation) -> float:
        """As a share of the speed."""
        if before.gear != DECLUTCHED or now.gear == DECLUTCHED or speed <= 0:
            return 0.0
        if self.is_papers:
            return 0.0 if before.engine_on else model.restart_loss
        share = self.spin_up_j(speed, now.gear, before.engine_on) / (model.mass_kg * speed * speed / 2)
        return 1 - math.sqrt(max(1 - share, 0.0))

    def speed_after(self, model: Model, speed: float, force_n: float, length_m: float, loss: float = 0.0) -> float:
        """One step in distance, under a net force and with a coupling's loss."""
        if self.conserves_energy:
            return math.sqrt(max((speed - loss * speed) ** 2 + 2 * force_n * length_m / model.mass_kg, 0.0))
        return speed + force_n * length_m / (model.mass_kg * speed) - loss * speed

    def force_to_reach(self, model: Model, speed: float, target: float, length_m: float, loss: float = 0.0) -> float:
        """The inverse of speed_after."""
        if self.conserves_energy:
            return model.mass_kg * (target * target - (speed - loss * speed) ** 2) / (2 * length_m)
        return (target - speed + loss * speed) * model.mass_kg * speed / length_m

    def grams_per_joule(self, speed: float) -> float:
        """What more work at the wheels costs at part load."""
        gear = self.usable_gears(speed)[-1]
        if self.is_papers:
            return float(marginal_fuel(self._gears[gear], speed, holding_torque(self._gears[gear], speed)))
        speed = max(speed, self._vehicle.idle_speed_rpm / self._rpm_per_mps[gear])
        rpm, most_nm = self.rpm(speed, gear), max(self.torque_range_nm(speed, gear)[1], 1.0)
        more_g_s = self.engine.rate_g_s(rpm, 0.7 * most_nm) - self.engine.rate_g_s(rpm, 0.2 * most_nm)
        return max(more_g_s, 1e-9) / (0.5 * most_nm * self.newtons_per_nm(gear) * speed)


@lru_cache(maxsize=32)
def powertrain_of(vehicle: "Vehicle") -> Powertrain:
    return Powertrain(vehicle)
