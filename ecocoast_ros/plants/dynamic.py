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
        self._before = self._lagging = actuation
        self._on_the_way = deque([actuation] * round(self._errors.dead_time_s / TICK_S))

    def move(self, actuation: Actuation, grade: float, seconds: float) -> Motion:
        """Fuel and clutch obey at once. The torques, and the choice among the gears, come late."""
        model, powertrain, before, self._before = self._model, self._powertrain, self._before, actuation
        speed = self._speed * (1 - powertrain.coupling_loss(model, self._speed, before, actuation))
        self._speed = speed
        if before.stopped and not actuation.stopped:  # with the fuel cut it kept turning, and fires at once
            self._cranking_s = self._errors.restart_s
        self._cranking_s -= seconds
        _, engine_nm, brake_nm, gear = self._lagging = self._delayed(speed, actuation)
        acting = Actuation(actuation.engine_on, engine_nm, brake_nm, gear if actuation.gear else DECLUTCHED)
        force_n = self._driver.force_n(acting._replace(engine_torque_nm=powertrain.clutch_nm(speed, acting)))
        after = max(speed + (force_n - self._load()[1]) / model.mass_kg * seconds, 0.0)
        rate = powertrain.fuel_rate_g_s(speed, acting) + powertrain.restart_fuel_g(before, actuation) / seconds
        return Motion(after, rate, engine_nm if acting.engine_on else 0.0, brake_nm)

    def _delayed(self, speed: float, asked: Actuation) -> Actuation:
        """Dead time, then a first-order lag."""
        powertrain, last = self._powertrain, self._lagging
        unfuelled_nm = powertrain.torque_range_nm(speed, asked.gear)[0]
        gear = asked.gear or powertrain.usable_gears(speed)[-1]  # declutched, the gearbox follows the speed
        torque_nm = asked.engine_torque_nm if asked.engine_on else unfuelled_nm
        self._on_the_way.append(Actuation(True, torque_nm, asked.brake_torque_nm, gear))
        due = self._on_the_way.popleft()
        share = 1 - math.exp(-TICK_S / self._errors.lag_s) if self._errors.lag_s else 1.0
        # A shift keeps the force at the wheels.
        engine = last.engine_torque_nm * powertrain.newtons_per_nm(last.gear) / powertrain.newtons_per_nm(due.gear)
        engine += share * (due.engine_torque_nm - engine)
        firing = asked.engine_on and asked.gear != DECLUTCHED and self._cranking_s <= 0
        brake = last.brake_torque_nm + share * (due.brake_torque_nm - last.brake_torque_nm)
        return Actuation(True, engine if firing else unfuelled_nm, brake, due.gear)

    def _load(self) -> tuple[float, float]:
        """Its driver knows the true load."""
        air = self._speed + self._errors.headwind_mps
        drag_n = math.copysign(self._model.aero_n_s2_m2 * air * air, air) + self._model.linear_n_s_m * self._speed
        return self._model.mass_kg, float(self._slope_n[self._road_step] + drag_n)
