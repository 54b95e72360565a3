"""The paper's model as a plant: one step in distance for each command."""

import math

from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.core.road import Road
from ecocoast_ros.plants.base import Plant
from ecocoast_ros.plants.driver import CREEP_MPS, MAX_ACCELERATION_MPS2, Driver
from ecocoast_ros.plants.handover import Finger, needs_driver, only_brakes
from ecocoast_ros.vehicle.physics import net_force, slope_force


class PaperPlant(Plant):
    def start(self, road: Road) -> VehicleState:
        settings = self.settings
        self._road, self._valid_s = road, settings.gate.state_valid_s
        self._model = settings.vehicle.model(settings.strategy)
        self._driver = Driver(road, settings.vehicle, settings.auto_engage)
        self._finger, self._powertrain = Finger(), settings.vehicle.powertrain
        self._slope_n, self._distance_m = slope_force(self._model, road.grade).tolist(), road.distance_m.tolist()
        speed = float(road.reference_speed_mps[0])
        self._applied = Actuation(True, 0.0, 0.0, self._powertrain.usable_gears(speed)[-1])
        self._state = self._report(0, 0.0, speed, 0.0, engaged=False)
        return self._state

    def follow(self, road: Road) -> None:
        self._driver.follow(road)

    def advance(self, command: EcuCommand) -> VehicleState:
        state, model, powertrain, before = self._state, self._model, self._powertrain, self._applied
        k, speed = state.step, state.speed_mps
        length = self._distance_m[k + 1] - self._distance_m[k]
        vehicle, overspeed_kmh = self.settings.vehicle, self.settings.gate.overspeed_kmh
        takes_over = only_brakes(command) and needs_driver(self._road, vehicle, k, speed, overspeed_kmh)
        engaged = command.engaged and not takes_over
        if engaged:
            gear = self.settings.vehicle.gear_asked(command.gear, command.engine_on, self.settings.strategy)
            applied = Actuation(command.engine_on, command.engine_torque_nm, command.brake_torque_nm, gear)
            force = powertrain.force_n(model, speed, self._slope_n[k], applied)
            loss = powertrain.coupling_loss(model, speed, before, applied)
            after = max(powertrain.speed_after(model, speed, force, length, loss), CREEP_MPS)
            elapsed = length / speed
            fuel = powertrain.fuel_rate_g_s(speed, applied) * elapsed
        else:
            coupled = Actuation(True, 0.0, 0.0, powertrain.usable_gears(speed)[-1])
            speed *= 1 - powertrain.coupling_loss(model, speed, before, coupled)
            applied, after, elapsed, fuel = self._drive(k, speed, length)
        self._applied, fuel = applied, fuel + powertrain.restart_fuel_g(before, applied)
        self._state = self._report(k + 1, state.time_s + elapsed, after, state.fuel_g + fuel, engaged)
        return self._state

    def _drive(self, k: int, speed: float, length: float) -> tuple[Actuation, float, float, float]:
        """The driver's step, at constant acceleration: Euler's step in distance cannot start or stop."""
        driver, model, powertrain = self._driver, self._model, self._powertrain
        stops = driver.target_mps[k + 1] == 0 and speed > 0
        target = 0.0 if stops else max(driver.target_mps[k + 1], CREEP_MPS)
        resistance = -net_force(model, speed, self._slope_n[k], True, 0.0, 0.0)
        acceleration = min((target * target - speed * speed) / (2 * length), MAX_ACCELERATION_MPS2)
        pedals = driver.pedals(speed, model.mass_kg * acceleration + resistance)
        square = speed * speed + 2 * length * (driver.force_n(pedals) - resistance) / model.mass_kg
        if square < 1e-6 and not stops:
            pedals = driver.pedals(0.0, model.mass_kg * acceleration + resistance)  # about to stall: first gear
            square = speed * speed + 2 * length * (driver.force_n(pedals) - resistance) / model.mass_kg
            if square < 1e-6:
                raise driver.too_steep(k)
        after = math.sqrt(square) if square >= 1e-6 else 0.0
        moving_s, standing_s = 2 * length / (speed + after), float(self._road.stop_s[k])
        fuel = (
            powertrain.fuel_rate_g_s((speed + after) / 2, pedals) * moving_s + powertrain.engine.idle_g_s * standing_s
        )
        return pedals, after, moving_s + standing_s, fuel

    def _report(self, k: int, time_s: float, speed: float, fuel_g: float, engaged: bool) -> VehicleState:
        applied, finished = self._applied, k == len(self._slope_n)
        willing = not finished and self._driver.wants_eco(time_s, k, speed, engaged)
        driving = not engaged and not willing
        return VehicleState(
            step=k,
            time_s=time_s,
            valid_until_s=time_s + self._valid_s,
            distance_m=self._distance_m[k],
            speed_mps=speed,
            engine_on=applied.engine_on,
            engine_torque_nm=applied.engine_torque_nm,
            brake_torque_nm=applied.brake_torque_nm,
            fuel_g=fuel_g,
            brake_pedal=driving and applied.brake_torque_nm > 0,
            accelerator_pedal=driving and applied.engine_torque_nm > 0,
            engage_button=self._finger.presses(time_s, willing and self._driver.presses_button),
            engaged=engaged,
            finished=finished,
            gear=applied.gear,
        )
