"""The whole-route optimum: of one stretch, as a controller, and as a sequence for the heuristic MPC."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.policies import follow_in
from ecocoast_ros.controllers.sequence import Sequence
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.road import Road
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.fast import strategy_terms
from ecocoast_ros.solvers.lattice.planner import Planner, Policy
from ecocoast_ros.solvers.lattice.task import Comfort, Task, tracking_task
from ecocoast_ros.solvers.lattice.whole import in_gears, whole_path, window
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.solvers.search import stage_table
from ecocoast_ros.solvers.stages import HIGH, LOW, Terms
from ecocoast_ros.solvers.stretch import solve_stretch
from ecocoast_ros.vehicle.physics import Model

_END_SLACK_MPS = 1e-6


@dataclass(frozen=True)
class Objective:
    terms: Terms
    fixed_end: bool = False  # it ends at the reference speed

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


def best_plan(stretch: Road, settings: Settings, objective: Objective, speed_mps: float | None = None) -> Solution:
    """From the first reference speed unless another is given. If limits must be broken, the plan says so."""
    length, reference = np.diff(stretch.distance_m), stretch.reference_speed_mps[1:]
    start = stretch.reference_speed_mps[0] if speed_mps is None else speed_mps
    model = settings.vehicle.model(settings.strategy)
    if not settings.vehicle.powertrain.is_papers:
        planner, task = _on_lattice(stretch, settings, objective, float(start))
        return in_gears(planner, model, whole_path(planner, model, task, float(start)), float(start))
    stages = stage_table(length, stretch.grade, reference, model.min_speed_mps, model.max_speed_mps)
    if objective.fixed_end:
        stages[LOW, -1], stages[HIGH, -1] = reference[-1] - _END_SLACK_MPS, reference[-1] + _END_SLACK_MPS
    return solve_stretch(model, objective.terms, stages, start).solution(objective.terms)


def _on_lattice(stretch: Road, settings: Settings, objective: Objective, speed: float) -> tuple[Planner, Task]:
    """The same problem, for an engine that the paper's four terms do not describe."""
    powertrain, model, terms = settings.vehicle.powertrain, settings.vehicle.model(settings.strategy), objective.terms
    road = stretch.distance_m, stretch.grade, stretch.reference_speed_mps
    task = tracking_task(powertrain, model, *road, speed=speed, beta=terms.fuel)
    if objective.fixed_end:
        end_mps = float(stretch.reference_speed_mps[-1])
        task = replace(
            task,
            tracking_price=0.0,
            time_price=terms.time,
            speeds_mps=(model.min_speed_mps, model.max_speed_mps),
            high_mps=np.append(np.full(len(stretch.grade), model.max_speed_mps), end_mps),
            end_mps=end_mps,
        )
    else:
        task = replace(task, shift_mps=model.band(stretch.reference_speed_mps, settings.band_kmh / 3.6)[0])
    comfort = Comfort(min_off_m=settings.min_off_steps * settings.step_m, switch_price=2 * terms.switch)
    return Planner(powertrain, settings.strategy, comfort), task


def offline_sequence(road: Road, settings: Settings) -> Sequence:
    if settings.sequence_beta is not None:
        settings = settings.changed({"beta": settings.sequence_beta})
    objective = Objective.named("tracking", settings)
    engine_on = np.ones(len(road.grade), bool)
    for first, last in road.stretches:
        engine_on[first:last] = best_plan(road.part(first, last), settings, objective).engine_on
    return Sequence(road, settings.strategy, engine_on)


class Optimum(Controller):
    """Knows the whole road. It solves each stretch from the speed at which it gets control, and follows that plan."""

    def __init__(self, road: Road, objective: Objective, settings: Settings) -> None:
        """Where the driver has a share, a stretch ends as well as it can; elsewhere a broken limit is refused."""
        super().__init__(settings)
        self._road, self._objective, self._model = road, objective, settings.vehicle.model(settings.strategy)
        self.engine_on = np.ones(len(road.grade), bool)  # as planned
        self._plan: Solution | None = None
        self._first = self._holds_to = 0
        self._policy: Policy | None = None
        self._level: int | None = None
        if not road.outside.any() and not (plan := self._solve(0, road.reference_speed_mps[0])).feasible:
            raise NoFeasiblePlan(_impossible(road, self._model, plan))

    def _solve(self, step: int, speed_mps: float) -> Solution:
        last = self._road.stretch_end[step]
        self._plan = plan = best_plan(self._road.part(step, last), self.settings, self._objective, speed_mps)
        self._first, self.engine_on[step:last] = step, plan.engine_on
        return plan

    def decide(self, situation: Situation) -> Solution:
        if not situation.offered:
            return situation.one_step((True, 0.0, 0.0))  # a whole stretch is too dear to solve for advice alone
        step = self._road.step_at(situation.distance_m[0])
        if not situation.powertrain.is_papers:
            return self._follow_policy(situation, step)
        plan = self._plan or self._solve(step, situation.speed_mps)
        at = step - self._first
        if at and (at >= len(plan.speed_mps) or abs(plan.speed_mps[at - 1] - situation.speed_mps) > _END_SLACK_MPS):
            plan, at = self._solve(step, situation.speed_mps), 0
        return replace(plan.part(at, at + 1), feasible=True)

    def _follow_policy(self, situation: Situation, step: int) -> Solution:
        """The gearbox may choose otherwise than the plan, which a policy takes in its stride."""
        model, speed = self._model, situation.speed_mps
        if self._policy is None or step >= self._holds_to or not self._policy.knows(speed):
            planner, task = _on_lattice(
                self._road.part(step, self._road.stretch_end[step]), self.settings, self._objective, speed
            )
            self._policy, steps = window(planner, model, task, 0)
            self._holds_to = step + steps
        path = follow_in(situation, self._policy, 1, self.settings.step_m, self._level)
        plan, self._level = self._policy.solution(model, path, speed, situation.gear), path.first_control
        self.engine_on[step] = plan.engine_on[0]
        return replace(plan, feasible=True)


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
