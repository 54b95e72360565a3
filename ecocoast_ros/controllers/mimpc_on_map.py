"""The MIMPC for an engine that the paper's four terms do not describe: the same cost, on the lattice."""

from dataclasses import replace

import numpy as np

from ecocoast_ros.controllers.policies import follow_in
from ecocoast_ros.controllers.sequence import Sequence
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.lattice.planner import Planner
from ecocoast_ros.solvers.lattice.task import Comfort, tracking_task
from ecocoast_ros.solvers.problem import Solution


class MimpcOnMap:
    def __init__(self, settings: Settings) -> None:
        comfort = Comfort(min_off_m=settings.min_off_steps * settings.step_m)
        self._settings, self._planner = settings, Planner(settings.vehicle.powertrain, settings.strategy, comfort)
        self._level: int | None = None

    def decide(self, situation: Situation, sequence: Sequence | None) -> Solution:
        settings, model, speed, steps = (
            self._settings,
            situation.model,
            situation.speed_mps,
            self._settings.horizon_steps,
        )
        seen = len(situation.grade) if (settings.preview_m or 0) > settings.horizon_m else steps
        distance, reference = situation.distance_m[: seen + 1], situation.reference_speed_mps[: seen + 1]
        task = tracking_task(
            situation.powertrain, model, distance, situation.grade[:seen], reference, speed=speed, beta=settings.beta
        )
        points = situation.stages(steps, settings.step_m).points
        task = replace(
            task,
            stages_m=distance[points[points <= seen]],
            shift_mps=model.band(reference, situation.band_mps)[0],
            exact=situation.exact,
        )
        if sequence and not self._planner.baseline:
            task = replace(task, engine_on=sequence.at(distance[:-1] + np.diff(distance) / 2).astype(float))
        policy = self._planner.solve(model, task)
        path = follow_in(situation, policy, steps, settings.step_m, self._level)
        self._level = path.first_control
        return policy.solution(model, path, speed, situation.gear)
