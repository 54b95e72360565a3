"""What trucks ship with, after the EU's VECTO tool: eco-roll and predictive cruise control."""

import numpy as np

from ecocoast_ros.controllers.base import LONG_PREVIEW_M
from ecocoast_ros.controllers.cruise import Cruise
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.controls import DECLUTCHED
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.vehicle.physics import net_force, slope_force

_ROLL_ABOVE_MPS = 60 / 3.6
_ROLL_AFTER_S = 2.0
_ROLL_UP_TO_MPS2 = 0.1


class Rules(Cruise):
    """It rolls with the engine stopped under start_stop, idling under eco_roll, and else in gear without torque."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.reset()

    @classmethod
    def preview_m(cls, settings: Settings) -> float:
        return max(settings.horizon_m, LONG_PREVIEW_M)

    def reset(self) -> None:
        self._downhill_s, self._rolling = 0.0, False

    def decide(self, situation: Situation) -> Solution:
        model, speed = situation.model, situation.speed_mps
        reference = float(situation.reference_speed_mps[1])
        low, high = situation.model.band(situation.reference_speed_mps[1:], situation.band_mps)
        free = _rolling_speeds(situation)
        acceleration = net_force(model, speed, situation.slope_n, True, 0.0, 0.0) / model.mass_kg
        self._downhill_s = self._downhill_s + situation.elapsed_s if 0 <= acceleration <= _ROLL_UP_TO_MPS2 else 0.0

        eco_roll = self._downhill_s >= _ROLL_AFTER_S and free[0] >= low[0]
        # Predictive cruise: rolling from here reaches the top of the band, where it would brake, before the bottom.
        slow = np.flatnonzero(free < low)
        in_band = slice(0, slow[0] if len(slow) else None)
        predictive = (free > high)[in_band].any()
        # Once rolling, it goes on while the road will bring the set speed back.
        recovers = self._rolling and (free >= situation.reference_speed_mps[1:])[in_band].any()
        self._rolling = bool(speed > _ROLL_ABOVE_MPS and (eco_roll or predictive or recovers))
        unpowered = free[0] >= reference

        strategy = self.settings.strategy
        stops = self._rolling and strategy == "start_stop"
        if self._rolling and strategy == "eco_roll" and not 0 < situation.off_steps < self.settings.min_off_steps:
            return situation.one_step(situation.reaching(min(free[0], high[0]), True, DECLUTCHED))
        if self._rolling or unpowered:
            # No torque, and the brake only at the top of the band.
            return situation.one_step(self.reach(situation, min(free[0], high[0]), False if stops else None))
        return super().decide(situation)


def _rolling_speeds(situation: Situation) -> Floats:
    """After each step, declutched. The square of the speed follows a linear recurrence, which needs no loop."""
    model, length = situation.model, np.diff(situation.distance_m)
    drag = model.aero_n_s2_m2 + model.linear_n_s_m / situation.speed_mps
    kept = np.cumprod(1 - 2 * drag * length / model.mass_kg)
    lost = np.cumsum(2 * slope_force(model, situation.grade) * length / model.mass_kg / kept)
    speeds = np.sqrt(np.maximum(kept * (situation.speed_mps**2 - lost), 0.0))
    # The first exactly, so that aiming at it asks for neither torque nor brake.
    force = net_force(model, situation.speed_mps, situation.slope_n, True, 0.0, 0.0)
    speeds[0] = situation.powertrain.speed_after(model, situation.speed_mps, force, situation.step_m)
    return speeds
