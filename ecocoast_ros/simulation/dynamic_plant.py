"""A plant that is not the controller's model: in time, with delays, noise and errors in its parameters."""

import math
import random
from collections import deque

from ecocoast_ros.control.messages import EcuCommand, VehicleState
from ecocoast_ros.control.road import Road
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.driver import CREEP_MPS, MAX_ACCELERATION_MPS2, Driver, Pedals
from ecocoast_ros.vehicle.physics import Car, net_force, slope_force

TICK_S = 0.01
_DRIVER_RESPONSE_S = 0.7
_HALTING_MPS2 = 1.5


def true_car(settings: Settings) -> Car:
    """The vehicle with the errors in mass and drag, but without the wind."""
    errors, car = settings.dynamic, settings.vehicle.car(settings.strategy)
    heavier = 1 + errors.mass_error
    return car._replace(
        mass_kg=car.mass_kg * heavier,
        weight_n=car.weight_n * heavier,
        aero_n_s2_m2=car.aero_n_s2_m2 * (1 + errors.drag_error),
        restart_loss=car.restart_loss / heavier,
    )


class DynamicPlant:
    def __init__(self, road: Road, settings: Settings) -> None:
        self._road, self._settings, self._errors = road, settings, settings.dynamic
        self._car, self._driver = true_car(settings), Driver(road, settings)
        self._slope_n = slope_force(self._car, road.grade + self._errors.grade_error).tolist()
        self._points_m = road.distance_m.tolist()
        self._noise = random.Random(self._errors.seed)
        self.ticks_per_state = max(round(self._errors.state_period_s / TICK_S), 1)
        self._ticks = self._road_step = 0
        self._place_m, self._speed, self._fuel_g = self._points_m[0], float(road.reference_speed_mps[0]), 0.0
        self._on, self._engaged, self._cranking_s = True, False, 0.0
        self._halt_s = float(road.stop_s[0]) or None
        # It starts in balance with the road, as far as its torques allow.
        self._acting = self._driver.pedals(self._speed, self._resistance_n())
        self._on_the_way = deque([self._acting] * round(self._errors.dead_time_s / TICK_S))
        self._torque_sums, self._summed_ticks, self._reports = [0.0, 0.0], 0, 0
        self.state = self.report()

    @property
    def time_s(self) -> float:
        return self._ticks * TICK_S

    @property
    def finished(self) -> bool:
        return self._place_m >= self._points_m[-1]

    def advance(self, command: EcuCommand) -> VehicleState:
        """One period between two states, in lockstep."""
        for _ in range(self.ticks_per_state):
            if not self.finished:
                self.tick(command)
        return self.report()

    def tick(self, command: EcuCommand | None) -> None:
        """None: there is no valid command, so the driver takes over."""
        car = self._car
        self._engaged = command is not None and command.engaged
        if command is not None and command.engaged:
            on, asked = command.engine_on, Pedals(car, command.engine_torque_nm, command.brake_torque_nm)
        else:
            on, asked = True, self._drive()
        if on and not self._on:
            self._speed *= 1 - car.restart_loss
            # With the fuel cut the engine kept turning, and fires at once.
            self._cranking_s = self._errors.restart_s if self._settings.strategy == "start_stop" else 0.0
        self._on, self._cranking_s = on, self._cranking_s - TICK_S
        self._acting = acting = self._actuate(asked)
        drag_n = 0.0 if on else car.drive_n_per_nm * car.off_drag_nm
        self._fuel_g += on * self._driver.fuel_rate(acting, self._speed) * TICK_S
        after = max(self._speed + (acting.force_n - drag_n - self._resistance_n()) / car.mass_kg * TICK_S, 0.0)
        self._place_m = min(self._place_m + (self._speed + after) / 2 * TICK_S, self._points_m[-1])
        self._speed, self._ticks = after, self._ticks + 1
        self._torque_sums[0] += acting.engine_nm
        self._torque_sums[1] += acting.brake_nm
        self._summed_ticks += 1
        while self._road_step < len(self._slope_n) - 1 and self._place_m >= self._points_m[self._road_step + 1]:
            self._road_step += 1
            if self._road.reference_speed_mps[self._road_step] == 0:
                self._halt_s = float(self._road.stop_s[self._road_step])

    def _actuate(self, asked: Pedals) -> Pedals:
        """Dead time, then a first-order lag."""
        self._on_the_way.append(asked)
        due, acting = self._on_the_way.popleft(), self._acting
        share = 1 - math.exp(-TICK_S / self._errors.lag_s) if self._errors.lag_s else 1.0
        # A shift keeps the force at the wheels.
        engine = acting.engine_nm * acting.car.drive_n_per_nm / due.car.drive_n_per_nm
        engine += share * (due.engine_nm - engine)
        firing = self._on and self._cranking_s <= 0
        return Pedals(due.car, engine if firing else 0.0, acting.brake_nm + share * (due.brake_nm - acting.brake_nm))

    def _resistance_n(self) -> float:
        air = self._speed + self._errors.headwind_mps
        drag_n = -net_force(self._car, air, 0.0, True, 0.0, 0.0)
        return float(self._slope_n[self._road_step] + math.copysign(drag_n, air))

    def _drive(self) -> Pedals:
        driver, speed, resistance = self._driver, self._speed, self._resistance_n()
        if self._halt_s is not None:
            if speed == 0:
                self._halt_s = self._halt_s - TICK_S if self._halt_s > 0 else None
            return driver.pedals(speed, min(resistance - self._car.mass_kg * _HALTING_MPS2, 0.0))
        # The driver aims at the speed that is due when the pedals have taken effect.
        ahead = self._road_step + 1 + round(speed * _DRIVER_RESPONSE_S / self._settings.step_m)
        target = max(min(driver.target_mps[self._road_step + 1 : ahead + 1]), CREEP_MPS)
        acceleration = min((target - speed) / _DRIVER_RESPONSE_S, MAX_ACCELERATION_MPS2)
        pedals = driver.pedals(speed, self._car.mass_kg * acceleration + resistance)
        if speed == 0 and pedals.force_n <= resistance:
            raise driver.too_steep(self._road_step)
        return pedals

    def report(self) -> VehicleState:
        """The next state, with the mean torques since the last one."""
        sums, ticks = self._torque_sums, self._summed_ticks
        engine, brake = (sums[0] / ticks, sums[1] / ticks) if ticks else self._acting[1:]
        willing = self._driver.wants_eco(self.time_s, self._road_step, self._speed, self._engaged)
        driving = not self._engaged and not willing
        noise = self._noise.gauss(0.0, self._errors.speed_noise_mps) if self._speed > 0 else 0.0
        self.state = VehicleState(
            step=self._reports,
            time_s=self.time_s,
            valid_until_s=self.time_s + self._settings.gate.state_valid_s,
            distance_m=self._place_m,
            speed_mps=max(self._speed + noise, 0.0),
            engine_on=self._on,
            engine_torque_nm=engine,
            brake_torque_nm=brake,
            fuel_g=self._fuel_g,
            brake_pedal=driving and brake > 1,
            accelerator_pedal=driving and engine > 1,
            engage_button=willing and self._driver.presses_button,
            engaged=self._engaged,
            finished=self.finished,
        )
        self._torque_sums, self._summed_ticks, self._reports = [0.0, 0.0], 0, self._reports + 1
        return self.state
