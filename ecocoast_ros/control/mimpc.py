"""The paper's mixed-integer MPC, and its heuristic form with a given on/off sequence."""

import numpy as np

from ecocoast_ros.control.sequence import Sequence
from ecocoast_ros.control.situation import Controller, Situation
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.choosing import find_solver
from ecocoast_ros.solvers.fast import solve_fast
from ecocoast_ros.solvers.problem import Problem, Solution


class Mimpc(Controller):
    def __init__(self, settings: Settings, sequence: Sequence | None = None) -> None:
        self._settings, self._sequence = settings, sequence
        self._solve = find_solver(settings.solver, settings.time_limit_s)

    def decide(self, situation: Situation) -> Solution:
        settings, steps = self._settings, self._settings.horizon_steps
        if settings.lookahead_m <= settings.horizon_m:
            distance = situation.distance_m[: steps + 1]
            reference = situation.reference_speed_mps[1 : steps + 1]
            return self._solve(self._problem(situation, distance, situation.grade[:steps], reference), situation.model)
        # The coarse stages give the speed at the horizon's end its value.
        stages = situation.stages(steps, settings.step_m)
        reference = situation.reference_speed_mps[stages.points[1:]]
        problem = self._problem(situation, situation.distance_m[stages.points], stages.grade, reference)
        return situation.within_horizon(solve_fast(problem, situation.model, stages.stride), steps)

    def _problem(self, situation: Situation, distance: np.ndarray, grade: np.ndarray, reference: np.ndarray) -> Problem:
        settings, length = self._settings, distance[1:] - distance[:-1]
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
