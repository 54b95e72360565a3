"""The paper's mixed-integer MPC, and its heuristic form with a given on/off sequence."""

from pathlib import Path

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.sequence import Sequence, load_sequence
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.road import Road
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.choosing import find_solver, warm_up
from ecocoast_ros.solvers.problem import Problem, Solution


class Mimpc(Controller):
    def __init__(self, settings: Settings, sequence: Sequence | None = None) -> None:
        super().__init__(settings)
        self._sequence = sequence
        self._solve = find_solver(settings.solver, settings.time_limit_s)
        if settings.solver == "fast":
            warm_up(settings.vehicle)
        self._on_map = None
        if settings.solver == "fast" and not settings.vehicle.powertrain.is_papers:
            from ecocoast_ros.controllers.mimpc_on_map import MimpcOnMap

            self._on_map = MimpcOnMap(settings)

    def decide(self, situation: Situation) -> Solution:
        settings, steps = self.settings, self.settings.horizon_steps
        if self._on_map:
            return self._on_map.decide(situation, self._sequence)
        if (settings.preview_m or 0) <= settings.horizon_m:
            distance = situation.distance_m[: steps + 1]
            reference = situation.reference_speed_mps[1 : steps + 1]
            return self._solve(self._problem(situation, distance, situation.grade[:steps], reference), situation.model)
        # Late, since the map asks this class for its preview, and needs no compiler.
        from ecocoast_ros.solvers.fast import solve_fast

        # The coarse stages give the speed at the horizon's end its value.
        stages = situation.stages(steps, settings.step_m)
        reference = situation.reference_speed_mps[stages.points[1:]]
        problem = self._problem(situation, situation.distance_m[stages.points], stages.grade, reference)
        return situation.within_horizon(solve_fast(problem, situation.model, stages.stride), steps)

    def _problem(self, situation: Situation, distance: Floats, grade: Floats, reference: Floats) -> Problem:
        settings, length = self.settings, distance[1:] - distance[:-1]
        return Problem(
            settings.strategy,
            settings.beta,
            length,
            settings.min_off_steps,
            situation.off_steps,
            situation.speed_mps,
            grade,
            reference,
            self._sequence.at(distance[:-1] + length / 2) if self._sequence else None,
        )


class Heuristic(Mimpc):
    """Takes its on/off sequence from a file, or from the optimum over the whole road."""

    needs_whole_road = True

    def prepare(self, road: Road) -> None:
        from ecocoast_ros.controllers.offline import offline_sequence

        settings = self.settings
        if settings.sequence is None:
            self._sequence = offline_sequence(road, settings)
        else:
            self._sequence = load_sequence(Path(settings.sequence), road, settings.strategy)
