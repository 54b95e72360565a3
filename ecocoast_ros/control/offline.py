"""The whole-route optimum: of one stretch, as a controller, and as a sequence for the heuristic MPC."""

from dataclasses import dataclass

import numpy as np

from ecocoast_ros.control.road import Road
from ecocoast_ros.control.sequence import Sequence
from ecocoast_ros.control.situation import Controller, Situation
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.fast import strategy_terms
from ecocoast_ros.solvers.optimum import solve_stretch
from ecocoast_ros.solvers.problem import Model, Solution
from ecocoast_ros.solvers.search import stage_table
from ecocoast_ros.solvers.stages import HIGH, LOW, Terms

_END_SLACK_MPS = 1e-6


@dataclass(frozen=True)
class Objective:
    terms: Terms
    fixed_end: bool = False  # it ends at the reference speed
    band_mps: float = np.inf  # around the reference speed

    @classmethod
    def named(cls, name: str, settings: Settings, switch_cost: float = 0.0) -> "Objective":
        """The paper's `time` or `tracking` cost."""
        terms = Terms(settings.beta, switch=switch_cost, min_off=settings.min_off_steps)
        rest = 1 - settings.beta
        terms = terms._replace(time=rest) if name == "time" else terms._replace(tracking=rest)
        return cls(strategy_terms(settings.strategy, terms), fixed_end=name == "time")


def best_plan(stretch: Road, model: Model, objective: Objective, speed_mps: float | None = None) -> Solution:
    """From the first reference speed unless another is given. If limits must be broken, the plan says so."""
    reference = stretch.reference_speed_mps[1:]
    low, high = model.band(reference, objective.band_mps)
    stages = stage_table(model.car, np.diff(stretch.distance_m), stretch.grade, reference, low, high)
    if objective.fixed_end:
        stages[LOW, -1], stages[HIGH, -1] = reference[-1] - _END_SLACK_MPS, reference[-1] + _END_SLACK_MPS
    start = stretch.reference_speed_mps[0] if speed_mps is None else speed_mps
    return solve_stretch(model.car, objective.terms, stages, start).solution(objective.terms)


def offline_sequence(road: Road, settings: Settings) -> Sequence:
    if settings.sequence_beta is not None:
        settings = settings.changed({"beta": settings.sequence_beta})
    model, objective = Model.of(settings.vehicle, settings.strategy), Objective.named("tracking", settings)
    engine_on = np.ones(len(road.grade), bool)
    for first, last in road.stretches:
        engine_on[first:last] = best_plan(road.part(first, last), model, objective).engine_on
    return Sequence(road, settings.strategy, engine_on)


class Optimum(Controller):
    """Knows the whole road. It solves each stretch when it gets control, and then follows that plan."""

    def __init__(self, road: Road, objective: Objective) -> None:
        self._road, self._objective = road, objective
        self._plan: Solution | None = None
        self._first = 0
        self.engine_on = np.ones(len(road.grade), bool)  # as planned

    def decide(self, situation: Situation) -> Solution:
        road = self._road
        step = road.step_at(situation.distance_m[0])
        if self._plan is None:
            last = road.stretch_end[step]
            self._plan = best_plan(road.part(step, last), situation.model, self._objective, situation.speed_mps)
            self._first, self.engine_on[step:last] = step, self._plan.engine_on
        return self._plan.part(step - self._first, step - self._first + 1)

    def reset(self) -> None:
        self._plan = None
