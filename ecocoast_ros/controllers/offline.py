"""The whole-route optimum: of one stretch, as a controller, and as a sequence for the heuristic MPC."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecocoast_ros.controllers.band import band, cruise_speeds, lowest_allowed
from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.sequence import Sequence
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.road import Road
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.fast import strategy_terms
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.solvers.search import stage_table
from ecocoast_ros.solvers.stages import FLOOR, HIGH, LOW, Terms
from ecocoast_ros.solvers.stretch import solve_stretch
from ecocoast_ros.vehicle.physics import Model

_END_SLACK_MPS = 1e-6


@dataclass(frozen=True)
class Objective:
    terms: Terms
    fixed_end: bool = False  # it ends at the reference speed
    band_mps: float | None = None  # around the reference speed

    @classmethod
    def named(cls, name: str, settings: Settings, switch_cost: float = 0.0) -> "Objective":
        """The paper's `time` or `tracking` cost."""
        terms = Terms(settings.beta, switch=switch_cost, min_off=settings.min_off_steps)
        rest = 1 - settings.beta
        terms = terms._replace(time=rest) if name == "time" else terms._replace(tracking=rest)
        return cls(strategy_terms(settings.strategy, terms), fixed_end=name == "time")

    def labelled(self, summary: dict[str, Any]) -> dict[str, Any]:
        """A drive's summary as that of this optimum, with its cost."""
        terms, squared_error = self.terms, (summary["rms_error_kmh"] / 3.6) ** 2 * summary["distance_m"]
        cost = terms.fuel * summary["fuel_g"] + terms.time * summary["time_s"] + terms.tracking * squared_error
        return summary | {
            "controller": "optimum",
            "objective": "time" if self.fixed_end else "tracking",
            "switch_cost": terms.switch,
            "cost": cost + terms.switch * summary["switches"],
        }


def best_plan(
    stretch: Road, model: Model, objective: Objective, speed_mps: float | None = None, least_end_mps: float = 0.0
) -> Solution:
    """From the first reference speed unless another is given. If limits must be broken, the plan says so."""
    length, reference = np.diff(stretch.distance_m), stretch.reference_speed_mps[1:]
    start = stretch.reference_speed_mps[0] if speed_mps is None else speed_mps
    stages = stage_table(model, length, stretch.grade, reference, model.min_speed_mps, model.max_speed_mps)
    if objective.band_mps is not None:
        stages[FLOOR], stages[HIGH] = band(model, stretch.distance_m[1:], reference, objective.band_mps)
        cruise = np.array(cruise_speeds(model, float(start), length, stretch.grade, reference))
        stages[LOW] = lowest_allowed(model, stages[FLOOR], cruise)
    if objective.fixed_end:
        stages[LOW, -1], stages[HIGH, -1] = reference[-1] - _END_SLACK_MPS, reference[-1] + _END_SLACK_MPS
    stages[LOW, -1] = min(max(stages[LOW, -1], least_end_mps), stages[HIGH, -1])
    return solve_stretch(model, objective.terms, stages, start).solution(objective.terms)


def offline_sequence(road: Road, settings: Settings) -> Sequence:
    if settings.sequence_beta is not None:
        settings = settings.changed({"beta": settings.sequence_beta})
    model, objective = settings.vehicle.model(settings.strategy), Objective.named("tracking", settings)
    engine_on = np.ones(len(road.grade), bool)
    for first, last in road.stretches:
        engine_on[first:last] = best_plan(road.part(first, last), model, objective).engine_on
    return Sequence(road, settings.strategy, engine_on)


class Optimum(Controller):
    """Knows the whole road. It solves each stretch from the speed at which it gets control, and follows that plan."""

    def __init__(self, road: Road, objective: Objective, settings: Settings) -> None:
        """Where the driver has a share, a stretch ends as well as it can; elsewhere a broken limit is refused."""
        super().__init__(settings)
        self._road, self._objective, self._model = road, objective, settings.vehicle.model(settings.strategy)
        self.engine_on = np.ones(len(road.grade), bool)  # as planned
        self._plan: Solution | None = None
        self._first = 0
        if not road.outside.any() and not (plan := self._solve(0, road.reference_speed_mps[0])).feasible:
            raise NoFeasiblePlan(_impossible(road, self._model, plan))

    def _solve(self, step: int, speed_mps: float) -> Solution:
        last = self._road.stretch_end[step]
        self._plan = plan = best_plan(self._road.part(step, last), self._model, self._objective, speed_mps)
        self._first, self.engine_on[step:last] = step, plan.engine_on
        return plan

    def decide(self, situation: Situation) -> Solution:
        if not situation.offered:
            return situation.one_step((True, 0.0, 0.0))  # a whole stretch is too dear to solve for advice alone
        step = self._road.step_at(situation.distance_m[0])
        plan = self._plan or self._solve(step, situation.speed_mps)
        at = step - self._first
        if at and (at >= len(plan.speed_mps) or abs(plan.speed_mps[at - 1] - situation.speed_mps) > _END_SLACK_MPS):
            plan, at = self._solve(step, situation.speed_mps), 0
        return replace(plan.part(at, at + 1), feasible=True)


def _impossible(road: Road, model: Model, plan: Solution) -> str:
    broken = (plan.speed_mps < model.min_speed_mps - 1e-3) | (plan.speed_mps > model.max_speed_mps + 1e-3)
    step = int(broken.argmax()) if broken.any() else len(broken) - 1
    wanted = (
        "within the speed limits"
        if broken.any()
        else f"at the end speed of {3.6 * road.reference_speed_mps[-1]:.1f} km/h"
    )
    means = "full torque" if plan.speed_mps[step] < road.reference_speed_mps[step + 1] else "the brake limit"
    return (
        f"{road.name}: at {road.distance_m[step + 1]:g} m: no plan is {wanted};"
        f" {means} gives {3.6 * plan.speed_mps[step]:.1f} km/h on a grade of {100 * road.grade[step]:.1f} %"
    )
