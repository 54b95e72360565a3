"""Plain cruise control."""

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.controls import Actuation
from ecocoast_ros.solvers.problem import Solution


class Cruise(Controller):
    """Holds the reference speed exactly where its torques allow, and cuts the fuel on the overrun."""

    def decide(self, situation: Situation) -> Solution:
        return situation.one_step(self.reach(situation, float(situation.reference_speed_mps[1])))

    def reach(self, situation: Situation, target_mps: float, on: bool | None = None) -> Actuation:
        """The controls that end the step at a speed. Unless `on` is given, the overrun decides it."""
        settings = self.settings
        if on is None:
            on = not overruns(situation, target_mps)
        on = settings.strategy == "baseline" or (on and not 0 < situation.off_steps < settings.min_off_steps)
        return situation.reaching(target_mps, on)


def overruns(situation: Situation, target_mps: float) -> bool:
    """Even with the engine's drag, the step would end at that speed or faster."""
    model, powertrain, speed = situation.model, situation.powertrain, situation.speed_mps
    dragged_n = powertrain.force_n(model, speed, situation.slope_n, Actuation(False, 0.0, 0.0, situation.gear))
    return dragged_n >= powertrain.force_to_reach(model, speed, target_mps, situation.step_m)
