"""The paper's PI controller, with its rule for switching the engine off."""

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.driving import torques_for
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.vehicle.physics import net_force


class Pi(Controller):
    """Its output is an acceleration, so that the gains suit any mass. It does not know the grade."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._integral_n: float | None = None

    def reset(self) -> None:
        self._integral_n = None

    def decide(self, situation: Situation) -> Solution:
        settings, gains, model, speed = self.settings, self.settings.pi, situation.model, situation.speed_mps
        least, most = -model.brake_n_per_nm * model.max_brake_nm, model.drive_n_per_nm * model.max_engine_nm
        resistance = -net_force(model, speed, model.weight_n * model.rolling, True, 0.0, 0.0)
        if self._integral_n is None:
            self._integral_n = resistance  # takes over without a bump on a level road
        error = float(situation.reference_speed_mps[1]) - speed
        request = model.mass_kg * gains.proportional_per_s * error + self._integral_n
        held_off = 0 < situation.off_steps < settings.min_off_steps
        # Anti-windup: no integration towards a force that cannot be had.
        if not (request >= (0.0 if held_off else most) and error > 0) and not (request <= least and error < 0):
            self._integral_n += model.mass_kg * gains.integral_per_s2 * error * situation.elapsed_s
        coasts = request <= 0 and speed > gains.off_above_kmh / 3.6 and settings.strategy != "baseline"
        on = not (held_off or coasts)
        return situation.one_step(torques_for(model, speed, model.weight_n * model.rolling, on, request - resistance))
