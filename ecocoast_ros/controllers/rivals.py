"""What can be done without a preview, so that eco is credited only with what its preview and its solver add."""

import math

import numpy as np

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.cruise import overruns
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.controls import DECLUTCHED, Actuation
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.vehicle.physics import net_force

_TORQUES = 40  # among which the best one is sought


def _band(situation: Situation) -> tuple[float, float]:
    low, high = situation.model.band(situation.reference_speed_mps[1], situation.band_mps)
    return float(low), float(high)


def _within(situation: Situation, wanted: Actuation, low_mps: float, high_mps: float) -> Actuation:
    """The controls, or those that end the step at the limit which they would cross."""
    after = situation.speed_after(wanted)
    if low_mps <= after <= high_mps:
        return wanted
    return situation.reaching(min(max(after, low_mps), high_mps), wanted.engine_on, wanted.gear)


class RollingCruise(Controller):
    """Holds the reference speed, but lets a descent carry it to the top of the band before it brakes."""

    needs_preview = False

    def decide(self, situation: Situation) -> Solution:
        target, gear = float(situation.reference_speed_mps[1]), situation.gear
        on = not self._cuts_fuel(situation, target)
        unbraked = situation.reaching(target, on, gear)._replace(brake_torque_nm=0.0)
        return situation.one_step(_within(situation, unbraked, 0.0, _band(situation)[1]))

    def _cuts_fuel(self, situation: Situation, target_mps: float) -> bool:
        settings = self.settings
        if settings.strategy == "baseline":
            return False
        if 0 < situation.off_steps < settings.min_off_steps:
            return True
        if situation.engine_on and situation.model.min_engine_nm < 0:
            # Its torque can run down to motoring without a cut, which would have to last. So it cuts when it will.
            cut = situation.speed_after(Actuation(False, 0.0, 0.0, situation.gear))
            return cut + (settings.min_off_steps - 1) * min(cut - situation.speed_mps, 0.0) >= target_mps
        return overruns(situation, target_mps)


class PulseAndGlide(Controller):
    """Pulses to the top of the band and glides to its bottom, by the strategy, with eco's shortest phases."""

    needs_preview = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._torque_nm = settings.pulse.torque_nm
        self.reset()

    def reset(self) -> None:
        self._gliding, self._held_s = False, math.inf

    def decide(self, situation: Situation) -> Solution:
        low, high = _band(situation)
        glide, pulse = self._glide(situation), self._pulse(situation)
        self._held_s += situation.elapsed_s
        if self._switches(situation, glide, pulse):
            self._gliding, self._held_s = not self._gliding, 0.0
        return situation.one_step(
            _within(situation, glide, 0.0, high) if self._gliding else _within(situation, pulse, low, high)
        )

    def _switches(self, situation: Situation, glide: Actuation, pulse: Actuation) -> bool:
        settings, (low, high), speed = self.settings, _band(situation), situation.speed_mps
        after = situation.speed_after(glide)
        if self._gliding:
            served = self._held_s >= settings.eco.min_off_s and not 0 < situation.off_steps < settings.min_off_steps
            return served and after < low
        # On the grade that it feels, the shortest glide must fit into the band.
        steps = max(settings.eco.min_off_s * speed / situation.step_m + 1, settings.min_off_steps)
        fits = speed + steps * (after - speed) >= low
        return self._held_s >= settings.eco.min_on_s and fits and situation.speed_after(pulse) >= high

    def _glide(self, situation: Situation) -> Actuation:
        strategy = self.settings.strategy
        if strategy == "baseline":
            return Actuation(True, situation.model.min_engine_nm, 0.0, situation.gear)
        return Actuation(strategy == "eco_roll", 0.0, 0.0, situation.gear if strategy == "fuel_cut" else DECLUTCHED)

    def _pulse(self, situation: Situation) -> Actuation:
        self._torque_nm = self._torque_nm or self._best_torque_nm(situation)
        return Actuation(True, min(self._torque_nm, situation.model.max_engine_nm), 0.0, situation.gear)

    def _best_torque_nm(self, situation: Situation) -> float:
        """The one with the least fuel for each newton that it adds to the glide, among those that accelerate."""
        model, powertrain, glide = situation.model, situation.powertrain, self._glide(situation)
        speed = float(situation.reference_speed_mps[1])
        holding_nm = -net_force(model, speed, model.weight_n * model.rolling, True, 0.0, 0.0) / model.drive_n_per_nm

        def grams_per_newton(torque_nm: float) -> float:
            pulse = Actuation(True, torque_nm, 0.0, situation.gear)
            more_g_s = powertrain.fuel_rate_g_s(speed, pulse) - powertrain.fuel_rate_g_s(speed, glide)
            return more_g_s / (torque_nm - powertrain.clutch_nm(speed, glide))

        torques = np.linspace(min(1.25 * max(holding_nm, 1.0), model.max_engine_nm), model.max_engine_nm, _TORQUES)
        return float(min(torques.tolist(), key=grams_per_newton))
