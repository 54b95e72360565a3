"""A plant that is not the controller's model: in time, with delays, noise and errors in its parameters."""

import math
from collections import deque
from dataclasses import replace

from ecocoast_ros.core.controls import DECLUTCHED, Actuation
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.core.road import Road
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.plants.timed import TICK_S, Motion, TimedPlant
from ecocoast_ros.settings import Settings
from ecocoast_ros.vehicle.physics import Model, slope_force

_Torques = tuple[float, float, int]  # of engine and brake, and their gear


def true_model(settings: Settings) -> Model:
    """The vehicle with the errors in mass and drag, but without the wind."""
    errors, model = settings.dynamic, settings.vehicle.model(settings.strategy)
    heavier = 1 + errors.mass_error
    return model._replace(
        mass_kg=model.mass_kg * heavier,
        weight_n=model.weight_n * heavier,
        aero_n_s2_m2=model.aero_n_s2_m2 * (1 + errors.drag_error),
        restart_loss=model.restart_loss / heavier,
    )


class DynamicPlant(TimedPlant):
    @classmethod
    def timing(cls, settings: Settings) -> Timing:
        return replace(super().timing(settings), dead_time_s=settings.dynamic.dead_time_s, lag_s=settings.dynamic.lag_s)

    def start(self, road: Road) -> VehicleState:
        self._errors, self._model = self.settings.dynamic, true_model(self.settings)
        self._slope_n = slope_force(self._model, road.grade + self._errors.grade_error).tolist()
        return super().start(road)

    def begin(self, speed_mps: float, actuation: Actuation) -> None:
        self._powertrain, self._cranking_s = self.settings.vehicle.powertrain, 0.0
        self._before = actuation
        self._lagging: _Torques = actuation[1:]
        self._on_the_way = deque([self._lagging] * round(self._errors.dead_time_s / TICK_S))
        self._lag_share = 1 - math.exp(-TICK_S / self._errors.lag_s) if self._errors.lag_s else 1.0

    def move(self, actuation: Actuation, grade: float, seconds: float) -> Motion:
        """Fuel and clutch obey at once. The torques, and the choice among the gears, come late."""
        model, powertrain, before, self._before = self._model, self._powertrain, self._before, actuation
        restart_g = self._couple(before, actuation) if before.gear == DECLUTCHED and actuation != before else 0.0
        self._cranking_s -= seconds
        speed = self._speed
        engine_nm, brake_nm, gear = self._lagging = self._delayed(speed, actuation)
        acting = Actuation(actuation.engine_on, engine_nm, brake_nm, gear if actuation.gear else DECLUTCHED)
        drive_n = powertrain.newtons_per_nm(gear) * powertrain.clutch_nm(speed, acting)
        after = speed + (drive_n - model.brake_n_per_nm * brake_nm - self._load()[1]) / model.mass_kg * seconds
        rate = powertrain.fuel_rate_g_s(speed, acting) + restart_g / seconds
        return Motion(0.0 if after < 0 else after, rate, engine_nm if actuation.engine_on else 0.0, brake_nm)

    def _couple(self, before: Actuation, now: Actuation) -> float:
        """What the end of a declutched coast takes from the speed. Returns the fuel of a restart."""
        self._speed *= 1 - self._powertrain.coupling_loss(self._model, self._speed, before, now)
        if before.stopped and not now.stopped:  # with the fuel cut it kept turning, and fires at once
            self._cranking_s = self._errors.restart_s
        return self._powertrain.restart_fuel_g(before, now)

    def _delayed(self, speed: float, asked: Actuation) -> _Torques:
        """Dead time, then a first-order lag."""
        powertrain, (on, asked_nm, asked_brake_nm, asked_gear) = self._powertrain, asked
        firing = on and asked_gear != DECLUTCHED and self._cranking_s <= 0
        unfuelled_nm = 0.0 if firing else powertrain.torque_range_nm(speed, asked_gear)[0]
        next_gear = asked_gear or powertrain.usable_gears(speed)[-1]  # declutched, the gearbox follows the speed
        self._on_the_way.append((asked_nm if on else unfuelled_nm, asked_brake_nm, next_gear))
        due_nm, due_brake_nm, due_gear = self._on_the_way.popleft()
        engine_nm, brake_nm, gear = self._lagging
        if due_gear != gear:  # a shift keeps the force at the wheels
            engine_nm = engine_nm * powertrain.newtons_per_nm(gear) / powertrain.newtons_per_nm(due_gear)
        engine_nm = engine_nm + self._lag_share * (due_nm - engine_nm) if firing else unfuelled_nm
        return engine_nm, brake_nm + self._lag_share * (due_brake_nm - brake_nm), due_gear

    def _load(self) -> tuple[float, float]:
        """Its driver knows the true load."""
        air = self._speed + self._errors.headwind_mps
        drag_n = self._model.aero_n_s2_m2 * air * abs(air) + self._model.linear_n_s_m * self._speed
        return self._model.mass_kg, self._slope_n[self._road_step] + drag_n
