"""Everything around a model of motion in time: the road, the driver, the sensor and the states."""

import math
import random
from numbers import Real
from reprlib import repr as brief
from typing import NamedTuple

from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.core.messages import EcuCommand, LeadVehicle, VehicleState
from ecocoast_ros.core.plugins import name_of
from ecocoast_ros.core.road import Road
from ecocoast_ros.core.timing import Timing
from ecocoast_ros.errors import PluginFailed
from ecocoast_ros.plants.base import Plant
from ecocoast_ros.plants.driver import CREEP_MPS, MAX_ACCELERATION_MPS2, Driver
from ecocoast_ros.plants.handover import Finger, needs_driver, only_brakes
from ecocoast_ros.settings import Settings
from ecocoast_ros.vehicle.physics import net_force, slope_force

TICK_S = 0.01
_DRIVER_RESPONSE_S = 0.7
_HALTING_MPS2 = 1.5
_FEEL_S = 2.0  # in which the driver gets used to a load that the vehicle's file does not tell
_STUCK_S = 30.0
_NUMBERS = float, Real  # the first only spares the slow test for the second


class Motion(NamedTuple):
    """What came of it. What a model leaves out follows from the actuation and the vehicle's file."""

    speed_mps: float  # at the end of the tick
    fuel_rate_g_s: float | None = None
    engine_torque_nm: float | None = None  # those that acted
    brake_torque_nm: float | None = None
    covered_m: float | None = None


class TimedPlant(Plant):
    """A subclass gives `begin` and `move`. It then runs in lockstep, in real time and behind a bus."""

    def begin(self, speed_mps: float, actuation: Actuation) -> None:
        """Start at this speed. The actuation is the one that would hold it."""
        raise NotImplementedError

    def move(self, actuation: Actuation, grade: float, seconds: float) -> Motion:
        raise NotImplementedError

    @classmethod
    def timing(cls, settings: Settings) -> Timing:
        return Timing(state_period_s=settings.dynamic.state_period_s, speed_noise_mps=settings.dynamic.speed_noise_mps)

    @property
    def time_s(self) -> float:
        return self._ticks * TICK_S

    @property
    def finished(self) -> bool:
        return self._place_m >= self._points_m[-1]

    def start(self, road: Road) -> VehicleState:
        settings, timing = self.settings, self.timing(self.settings)
        self._road, self._points_m, self._grades = road, road.distance_m.tolist(), road.grade.tolist()
        self._driver = Driver(road, settings.vehicle, settings.auto_engage)
        self._finger, self._alarmed = Finger(), False
        self._described = settings.vehicle.model(settings.strategy)
        self._noise, self._noise_mps = random.Random(settings.dynamic.seed), timing.speed_noise_mps
        self.ticks_per_state = max(round((timing.state_period_s or TICK_S) / TICK_S), 1)
        self._ticks = self._road_step = self._reports = self._summed_ticks = 0
        self._place_m, self._speed, self._fuel_g = self._points_m[0], float(road.reference_speed_mps[0]), 0.0
        self._speed = self._speed if road.start_speed_mps is None else road.start_speed_mps
        self._engaged, self._felt_n, self._stuck_s = False, 0.0, 0.0
        self._halt_s = float(road.stop_s[0]) or None
        self._torque_sums = [0.0, 0.0]
        # It starts in balance with the road, as far as its torques allow.
        self._asked = self._driver.pedals(self._speed, self._load()[1])
        self.begin(self._speed, self._asked)
        return self.report()

    def follow(self, road: Road) -> None:
        self._driver.follow(road)

    def see(self, lead: LeadVehicle) -> None:
        self._driver.see(lead, self._speed)

    def advance(self, command: EcuCommand) -> VehicleState:
        """One period between two states, in lockstep."""
        obeyed = self._obeyed(command)
        for _ in range(self.ticks_per_state):
            if not self.finished:
                self._tick(obeyed)
        return self.report()

    def tick(self, command: EcuCommand | None) -> None:
        """None: there is no valid command, so the driver takes over."""
        self._tick(self._obeyed(command))

    def _obeyed(self, command: EcuCommand | None) -> Actuation | None:
        """None while the driver drives."""
        if command is None or not command.engaged or self._driver.drives_off:
            return None
        if self._alarmed and only_brakes(command):
            return None
        gear = self.settings.vehicle.gear_asked(command.gear, command.engine_on, self.settings.strategy)
        return Actuation(command.engine_on, command.engine_torque_nm, command.brake_torque_nm, gear)

    def _tick(self, obeyed: Actuation | None) -> None:
        self._engaged = obeyed is not None
        asked, before = obeyed or self._drive(), self._speed
        speed, fuel_rate, engine_nm, brake_nm, covered_m = self._moved(asked)
        if obeyed is None and speed > 0:
            self._feel(asked, before, speed)
        self._asked, self._speed, self._ticks = asked, speed, self._ticks + 1
        self._fuel_g += fuel_rate * TICK_S
        self._place_m += covered_m
        self._torque_sums[0] += engine_nm
        self._torque_sums[1] += brake_nm
        self._summed_ticks += 1
        if self._place_m >= self._points_m[self._road_step + 1]:
            self._pass_points()

    def _pass_points(self) -> None:
        self._place_m = min(self._place_m, self._points_m[-1])
        while self._road_step < len(self._grades) - 1 and self._place_m >= self._points_m[self._road_step + 1]:
            self._road_step += 1
            if self._road.reference_speed_mps[self._road_step] == 0:
                self._halt_s = float(self._road.stop_s[self._road_step])

    def report(self) -> VehicleState:
        """The next state, with the mean torques since the last one."""
        sums, ticks = self._torque_sums, self._summed_ticks
        engine, brake = (sums[0] / ticks, sums[1] / ticks) if ticks else self._asked[1:3]
        willing = self._driver.wants_eco(self.time_s, self._road_step, self._speed, self._engaged)
        driving = not self._engaged and not willing
        noise = self._noise.gauss(0.0, self._noise_mps) if self._speed > 0 else 0.0
        speed, settings = max(self._speed + noise, 0.0), self.settings
        self._alarmed = needs_driver(self._road, settings.vehicle, self._road_step, speed, settings.gate.overspeed_kmh)
        state = VehicleState(
            step=self._reports,
            time_s=self.time_s,
            valid_until_s=self.time_s + self.settings.gate.state_valid_s,
            distance_m=self._place_m,
            speed_mps=speed,
            engine_on=self._asked.engine_on,
            engine_torque_nm=engine,
            brake_torque_nm=brake,
            fuel_g=self._fuel_g,
            brake_pedal=driving and brake > 1,
            accelerator_pedal=driving and engine > 1,
            engage_button=self._finger.presses(self.time_s, willing and self._driver.presses_button),
            engaged=self._engaged,
            finished=self.finished,
            gear=self._asked.gear,
        )
        self._torque_sums, self._summed_ticks, self._reports = [0.0, 0.0], 0, self._reports + 1
        return state

    def _moved(self, asked: Actuation) -> tuple[float, float, float, float, float]:
        """The model's motion over a tick, checked, and with what it left out."""
        motion = self.move(asked, self._grades[self._road_step], TICK_S)
        if not isinstance(motion, Motion):
            raise self._failure(f"move returned {brief(motion)}, not a Motion")
        speed, fuel_rate, engine_nm, brake_nm, covered_m = motion
        # The usual answer needs nothing mended or filled in, and one test shows that it is sound.
        if (
            covered_m is None
            and float is type(speed) is type(fuel_rate) is type(engine_nm) is type(brake_nm)
            and 0 <= speed <= MAX_SPEED_MPS
            and math.isfinite(fuel_rate + engine_nm + brake_nm)
        ):
            return speed, fuel_rate, engine_nm, brake_nm, (self._speed + speed) / 2 * TICK_S
        if speed is None:
            raise self._failure("its speed_mps is None")
        for value in motion:
            if value is not None and not (isinstance(value, _NUMBERS) and math.isfinite(value)):
                name = next(name for name in Motion._fields if getattr(motion, name) is value)
                raise self._failure(f"its {name} is {brief(value)}")
        if speed > MAX_SPEED_MPS:
            raise self._failure(f"its speed_mps is {speed:g}")
        speed = 0.0 if speed < 0 else float(speed)  # the road has one direction
        engine_nm = asked.engine_torque_nm * asked.engine_on if engine_nm is None else engine_nm
        brake_nm = asked.brake_torque_nm if brake_nm is None else brake_nm
        if fuel_rate is None:
            powertrain = self.settings.vehicle.powertrain
            fuel_rate = powertrain.fuel_rate_g_s(self._speed, asked._replace(engine_torque_nm=engine_nm))
            fuel_rate += powertrain.restart_fuel_g(self._asked, asked) / TICK_S
        covered_m = (self._speed + speed) / 2 * TICK_S if covered_m is None else covered_m
        return speed, float(fuel_rate), float(engine_nm), float(brake_nm), float(covered_m)

    def _failure(self, cause: str) -> PluginFailed:
        return PluginFailed(f"{name_of(type(self))} failed at {self._place_m:.0f} m: {cause}")

    def _load(self) -> tuple[float, float]:
        """The mass and the road's resistance, as the driver feels them."""
        model = self._described
        slope_n = float(slope_force(model, self._grades[self._road_step]))
        return model.mass_kg, self._felt_n - net_force(model, self._speed, slope_n, True, 0.0, 0.0)

    def _feel(self, asked: Actuation, before_mps: float, after_mps: float) -> None:
        mass_kg, resistance_n = self._load()
        force_n = self._driver.force_n(asked)
        self._felt_n += (force_n - resistance_n - mass_kg * (after_mps - before_mps) / TICK_S) * TICK_S / _FEEL_S

    def _drive(self) -> Actuation:
        driver, speed, (mass_kg, resistance) = self._driver, self._speed, self._load()
        if self._halt_s is not None:
            if speed == 0:
                self._halt_s = self._halt_s - TICK_S if self._halt_s > 0 else None
            return driver.pedals(speed, min(resistance + mass_kg * min(-_HALTING_MPS2, driver.following_mps2), 0.0))
        # The driver aims at the speed that is due when the pedals have taken effect.
        ahead = self._road_step + 1 + round(speed * _DRIVER_RESPONSE_S / self.settings.step_m)
        target = max(min(driver.target_mps[self._road_step + 1 : ahead + 1]), CREEP_MPS)
        acceleration = min((target - speed) / _DRIVER_RESPONSE_S, MAX_ACCELERATION_MPS2, driver.following_mps2)
        pedals = driver.pedals(speed, mass_kg * acceleration + resistance)
        held_up = speed == 0 and acceleration > 0
        if held_up and driver.force_n(pedals) <= resistance:
            raise driver.too_steep(self._road_step)
        self._stuck_s = self._stuck_s + TICK_S if held_up else 0.0
        if self._stuck_s > _STUCK_S:
            raise self._failure(f"it has not moved in {_STUCK_S:g} s with the accelerator pressed")
        return pedals
