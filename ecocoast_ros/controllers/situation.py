"""What a controller is told."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.controls import Controls
from ecocoast_ros.solvers.problem import Solution
from ecocoast_ros.vehicle.physics import Model, net_force, next_speed, slope_force

COARSE_STRIDE = 4  # steps in one stage beyond the horizon


class Stages(NamedTuple):
    length_m: Floats
    grade: Floats
    stride: Floats
    points: np.ndarray  # the index of each stage's start in the situation, and of the last one's end


@dataclass(frozen=True, slots=True, eq=False)
class Situation:
    """The vehicle at the place where the next command takes effect, and the road from there."""

    time_s: float
    elapsed_s: float  # since the last decision
    speed_mps: float
    engine_on: bool
    held_steps: int  # since the engine last went on or off
    held_s: float
    engine_torque_nm: float  # as last commanded
    model: Model  # with the estimated load
    distance_m: Floats  # n + 1 points, the first being the vehicle's
    grade: Floats
    reference_speed_mps: Floats  # at the points
    ends: bool  # eco control ends at the last point
    offered: bool = True  # the driver has given control, or is asking to
    period_s: float = 0.0  # until the next decision

    @property
    def off_steps(self) -> int:
        return 0 if self.engine_on else max(self.held_steps, 1)

    @property
    def step_m(self) -> float:
        return float(self.distance_m[1] - self.distance_m[0])

    @property
    def slope_n(self) -> float:
        return float(slope_force(self.model, self.grade[0]))

    def speed_after(self, controls: Controls) -> float:
        model, restart = self.model, controls[0] and not self.engine_on
        force = net_force(model, self.speed_mps, self.slope_n, *controls)
        return float(next_speed(model, self.speed_mps, force, self.step_m, restart))

    def one_step(self, controls: Controls) -> Solution:
        """The plan of a controller that does not look ahead."""
        on, engine, brake, speed = (np.array([value], float) for value in (*controls, self.speed_after(controls)))
        return Solution(on != 0, engine, brake, speed, 0.0)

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
