"""Plain cruise control."""

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.controls import Controls
from ecocoast_ros.solvers.driving import torques_for
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.vehicle.physics import force_to_reach, net_force


class Cruise(Controller):
    """Holds the reference speed exactly where its torques allow, and cuts the fuel on the overrun."""

    def decide(self, situation: Situation) -> Solution:
        return situation.one_step(self.reach(situation, float(situation.reference_speed_mps[1])))

    def reach(self, situation: Situation, target_mps: float, on: bool | None = None) -> Controls:
        """The controls that end the step at a speed. Unless `on` is given, the overrun decides it."""
        settings, model, speed, slope = self.settings, situation.model, situation.speed_mps, situation.slope_n
        length = situation.step_m
        if on is None:
            surplus_n = net_force(model, speed, slope, True, 0.0, 0.0) - force_to_reach(
                model, speed, target_mps, length, False
            )
            on = surplus_n < model.drive_n_per_nm * settings.vehicle.engine_drag_nm
        on = settings.strategy == "baseline" or (on and not 0 < situation.off_steps < settings.min_off_steps)
        force = force_to_reach(model, speed, target_mps, length, on and not situation.engine_on)
        return torques_for(model, speed, slope, on, force)
