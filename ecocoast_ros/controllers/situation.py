"""What a controller is told."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.controls import DECLUTCHED, NO_GEAR, Actuation, Controls
from ecocoast_ros.core.following import Leader
from ecocoast_ros.core.frozen import quickly_made
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.vehicle.physics import Model, slope_force
from ecocoast_ros.vehicle.powertrain import Powertrain

COARSE_STRIDE = 4  # steps in one stage beyond the horizon
_POSSIBLE_GEARS = range(NO_GEAR, 128)


class Stages(NamedTuple):
    length_m: Floats
    grade: Floats
    stride: Floats
    points: np.ndarray  # the index of each stage's start in the situation, and of the last one's end


@quickly_made
@dataclass(frozen=True, slots=True, eq=False)
class Situation:
    """The vehicle at the place where the next command takes effect, and the road from there."""

    time_s: float
    elapsed_s: float  # since the last decision
    speed_mps: float
    engine_on: bool
    held_steps: int  # since the engine last went on or off, or the clutch opened or closed
    held_s: float
    engine_torque_nm: float  # as last commanded
    model: Model  # with the estimated load
    distance_m: Floats  # n + 1 points, the first being the vehicle's
    grade: Floats
    reference_speed_mps: Floats  # at the points
    ends: bool  # eco control ends at the last point
    offered: bool  # the driver has given control, or is asking to
    period_s: float  # until the next decision
    exact: bool  # the vehicle will do just what the model says
    strategy: str
    powertrain: Powertrain
    gear: int  # the gearbox's choice, which `model` is in
    coupled: bool  # as last commanded
    band_mps: float  # how far the speed may stray from the reference
    leader: Leader | None = None  # the vehicle ahead, at the same instant

    @property
    def off_steps(self) -> int:
        return 0 if self.engine_on else max(self.held_steps, 1)

    @property
    def step_m(self) -> float:
        return float(self.distance_m[1] - self.distance_m[0])

    @property
    def slope_n(self) -> float:
        return float(slope_force(self.model, self.grade[0]))

    @property
    def last(self) -> Actuation:
        """What was last commanded, without the brake."""
        return Actuation(self.engine_on, self.engine_torque_nm, 0.0, self.gear if self.coupled else DECLUTCHED)

    def actuation(self, controls: Controls | Actuation) -> Actuation:
        """Controls that name no gear get the gearbox's, or are declutched if start_stop has the engine off."""
        if len(controls) == len(Actuation._fields):
            return Actuation(*controls)
        on, engine_nm, brake_nm = controls[:3]
        return Actuation(on, engine_nm, brake_nm, DECLUTCHED if self.strategy == "start_stop" and not on else self.gear)

    def speed_after(self, controls: Controls | Actuation) -> float:
        actuation, powertrain, speed = self.actuation(controls), self.powertrain, self.speed_mps
        force = powertrain.force_n(self.model, speed, self.slope_n, actuation)
        loss = powertrain.coupling_loss(self.model, speed, self.last, actuation)
        return float(powertrain.speed_after(self.model, speed, force, self.step_m, loss))

    def reaching(self, target_mps: float, on: bool, gear: int | None = None) -> Actuation:
        """The torques within their limits that come nearest to ending the step at a speed."""
        model, powertrain, speed = self.model, self.powertrain, self.speed_mps
        free = self.actuation((on, 0.0, 0.0)) if gear is None else Actuation(on, 0.0, 0.0, gear)
        loss = powertrain.coupling_loss(model, speed, self.last, free)
        wanted_n = powertrain.force_to_reach(model, speed, target_mps, self.step_m, loss)
        missing_n = wanted_n - powertrain.force_n(model, speed, self.slope_n, free)
        least, most = powertrain.torque_range_nm(speed, free.gear) if on else (0.0, 0.0)
        newtons_per_nm = powertrain.newtons_per_nm(free.gear)
        engine_nm = min(max(missing_n / newtons_per_nm, least), most)
        brake_nm = min(max((newtons_per_nm * least - missing_n) / model.brake_n_per_nm, 0.0), model.max_brake_nm)
        return Actuation(on, engine_nm, brake_nm, free.gear)

    def one_step(self, controls: Controls | Actuation) -> Solution:
        """The plan of a controller that does not look ahead."""
        actuation = self.actuation(controls)
        # The plan's arrays would round such values into something that looks right.
        if actuation.engine_on not in (True, False) or actuation.gear not in _POSSIBLE_GEARS:
            raise ValueError(f"expected a truth value and a gear's number in {actuation}")
        on, engine, brake, gear, speed = np.array([*actuation, self.speed_after(actuation)], float)[:, None]
        return Solution(on != 0, engine, brake, speed, 0.0, gear=gear.astype(np.int8))

    def within_horizon(self, plan: Solution, steps: int) -> Solution:
        """The fine part of a plan over the whole preview. It counts as feasible if it keeps the vehicle's limits."""
        plan = plan.part(0, steps)
        return replace(plan, feasible=self.model.allows(plan.speed_mps))

    def stages(self, fine_steps: int, step_m: float) -> Stages:
        """The whole preview: single steps over the horizon, then coarse stages."""
        count = len(self.grade)
        # Coarse stages keep their place on the road, or the plan would jitter as they slide.
        phase = round(self.distance_m[0] / step_m)
        index = np.arange(count + 1)
        points = index[(index <= fine_steps) | ((index + phase) % COARSE_STRIDE == 0) | (index == count)]
        length = np.diff(self.distance_m[points])
        rise = np.add.reduceat(self.grade * np.diff(self.distance_m), points[:-1])
        return Stages(length, rise / length, np.diff(points).astype(float), points)
