"""A plant that is not the controller's model: in time, with delays, noise and errors in its parameters."""

import math
from collections import deque
from dataclasses import replace

from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.core.road import Road
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.plants.driver import Pedals
from ecocoast_ros.plants.timed import TICK_S, Actuation, Motion, TimedPlant
from ecocoast_ros.settings import Settings
from ecocoast_ros.vehicle.physics import Model, net_force, slope_force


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
        self._on, self._cranking_s = True, 0.0
        self._acting = self._pedals(actuation)
        self._on_the_way = deque([self._acting] * round(self._errors.dead_time_s / TICK_S))

    def move(self, actuation: Actuation, grade: float, seconds: float) -> Motion:
        model, on = self._model, actuation.engine_on
        if on and not self._on:
            self._speed *= 1 - model.restart_loss
            # With the fuel cut the engine kept turning, and fires at once.
            self._cranking_s = self._errors.restart_s if self.settings.strategy == "start_stop" else 0.0
        self._on, self._cranking_s = on, self._cranking_s - seconds
        self._acting = acting = self._actuate(self._pedals(actuation))
        drag_n = 0.0 if on else model.drive_n_per_nm * model.off_drag_nm
        after = max(self._speed + (acting.force_n - drag_n - self._load()[1]) / model.mass_kg * seconds, 0.0)
        return Motion(after, on * self._driver.fuel_rate(acting, self._speed), acting.engine_nm, acting.brake_nm)

    def _pedals(self, actuation: Actuation) -> Pedals:
        gear = actuation.gear or len(self.settings.vehicle.gear_ratios)
        return self._driver.in_gear(gear, actuation.engine_torque_nm, actuation.brake_torque_nm)

    def _actuate(self, asked: Pedals) -> Pedals:
        """Dead time, then a first-order lag."""
        self._on_the_way.append(asked)
        due, acting = self._on_the_way.popleft(), self._acting
        share = 1 - math.exp(-TICK_S / self._errors.lag_s) if self._errors.lag_s else 1.0
        # A shift keeps the force at the wheels.
        engine = acting.engine_nm * acting.model.drive_n_per_nm / due.model.drive_n_per_nm
        engine += share * (due.engine_nm - engine)
        firing = self._on and self._cranking_s <= 0
        brake = acting.brake_nm + share * (due.brake_nm - acting.brake_nm)
        return due._replace(engine_nm=engine if firing else 0.0, brake_nm=brake)

    def _load(self) -> tuple[float, float]:
        """Its driver knows the true load."""
        air = self._speed + self._errors.headwind_mps
        drag_n = -net_force(self._model, air, 0.0, True, 0.0, 0.0)
        return self._model.mass_kg, float(self._slope_n[self._road_step] + math.copysign(drag_n, air))
