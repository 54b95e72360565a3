"""The smallest controller that drives."""

from ecocoast_ros.controllers import Controller, Situation
from ecocoast_ros.solvers import Solution


class Steady(Controller):
    """Follows the reference speed with the engine alone. `custom.gain` is in Nm for each m/s that is missing."""

    def decide(self, situation: Situation) -> Solution:
        missing_mps = situation.reference_speed_mps[1] - situation.speed_mps
        torque_nm = min(max(70 + self.settings.custom.get("gain", 50) * missing_mps, 0), 120)
        return situation.one_step((True, torque_nm, 0.0))  # engine on, engine torque, brake torque
