"""Adaptive cruise control: the rival in traffic."""

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.following import Pedals, load_n, most_mps2
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.core.following import USUAL_GAP, Leader
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.problem import Solution

GAP_GAIN_PER_S2, SPEED_GAIN_PER_S = 0.04, 0.4  # benchmarks/traffic.py tries others
_CRUISE_S = 3.0  # in which it would be back at the reference speed
_BRAKE_SLACK_MPS2 = 0.1  # a wish for less braking than this is left to the engine's drag
_CUT_MARGIN_MPS2 = 0.05


class Acc(Controller):
    """Holds a constant time gap, or else the reference speed. It cuts the fuel, and rolls to the top of the band."""

    needs_preview = False
    follows_leader = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._pedals = Pedals(settings.vehicle)
        self.gains = GAP_GAIN_PER_S2, SPEED_GAIN_PER_S

    def reset(self) -> None:
        self._pedals.reset()

    def decide(self, situation: Situation) -> Solution:
        mass_kg, holding_n, speed = situation.model.mass_kg, load_n(situation), situation.speed_mps
        most = most_mps2(situation)
        following = self._following_mps2(situation.leader) if situation.leader else most
        cruising = (float(situation.reference_speed_mps[1]) - speed) / _CRUISE_S
        force_n = holding_n + mass_kg * min(cruising, following, most)
        gear = self._pedals.gear(situation, force_n)
        on = not self._cuts_fuel(situation, force_n, gear)
        braked_n = holding_n + mass_kg * min(following + _BRAKE_SLACK_MPS2, most)
        return situation.one_step(self._pedals.giving(situation, force_n, braked_n, on=on, gear=gear))

    def _following_mps2(self, leader: Leader) -> float:
        gap_gain, speed_gain = self.gains
        return float(gap_gain * (leader.gap_m - USUAL_GAP.at(leader.own_speed_mps)) - speed_gain * leader.closing_mps)

    def _cuts_fuel(self, situation: Situation, force_n: float, gear: int) -> bool:
        settings, powertrain, speed = self.settings, situation.powertrain, situation.speed_mps
        if settings.strategy == "baseline" or powertrain.rpm(speed, gear) < settings.vehicle.idle_speed_rpm:
            return False
        if 0 < situation.off_steps < settings.min_off_steps:
            return True
        # An engine that cannot run down to motoring is cut from half way there.
        dragged_nm = powertrain.clutch_nm(speed, Actuation(False, 0.0, 0.0, gear))
        below_n = powertrain.newtons_per_nm(gear) * (dragged_nm + powertrain.torque_range_nm(speed, gear)[0]) / 2
        return force_n < below_n - situation.engine_on * _CUT_MARGIN_MPS2 * situation.model.mass_kg
