"""One MIMPC problem and its solution."""

from dataclasses import dataclass
from reprlib import repr as brief
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Codes, Floats, highest, lowest
from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.errors import InputError
from ecocoast_ros.schema import number
from ecocoast_ros.settings.controllers import MAX_MIN_OFF_STEPS
from ecocoast_ros.vehicle import STRATEGIES

_MAX_STAGES = 10_000


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the sum of beta * fuel + (1 - beta) * (speed - reference)² * step over the horizon."""

    strategy: str
    beta: float
    step_m: float | Floats  # one for all steps, or one for each
    min_off_steps: int
    off_steps: int  # for how many steps the engine has just been off
    speed_mps: float
    grade: Floats
    reference_speed_mps: Floats  # for the speed after each step
    engine_on: NDArray[np.bool_] | None = None  # a given sequence leaves only the torques free

    def __post_init__(self) -> None:
        # The kernels trust their input, so nothing unchecked may reach them.
        if self.strategy not in STRATEGIES:
            raise InputError(f"strategy: {brief(self.strategy)} is not one of {', '.join(STRATEGIES)}")
        grade = _series("grade", self.grade, -1, 1)
        checked = {
            "beta": number("beta", self.beta, 0, 1),
            "speed_mps": number("speed_mps", self.speed_mps, 1, MAX_SPEED_MPS),
            "min_off_steps": _count("min_off_steps", self.min_off_steps, MAX_MIN_OFF_STEPS),
            "off_steps": _count("off_steps", self.off_steps, 1e9),
            "grade": grade,
            "reference_speed_mps": _series(
                "reference_speed_mps", self.reference_speed_mps, 0, MAX_SPEED_MPS, len(grade)
            ),
            "step_m": _series("step_m", self.step_m, 1e-6, 100, len(grade))
            if isinstance(self.step_m, list | np.ndarray)
            else number("step_m", self.step_m, 1e-6, 100),
        }
        if self.engine_on is not None:
            checked["engine_on"] = _series("engine_on", self.engine_on, 0, 1, len(grade)) > 0.5
        self.__dict__.update(checked)

    @property
    def lengths_m(self) -> Floats:
        return np.broadcast_to(self.step_m, self.grade.shape)


def _count(name: str, value: Any, most: float) -> int:
    result = number(name, value, 0, most)
    if not result.is_integer():
        raise InputError(f"{name}: expected a whole number, not {result:g}")
    return int(result)


def _series(name: str, values: Any, low: float, high: float, length: int | None = None) -> Floats:
    if not isinstance(values, list | tuple | np.ndarray) or getattr(values, "ndim", 1) != 1:
        raise InputError(f"{name}: expected a list of numbers, not {brief(values)}")
    if not 1 <= len(values) <= _MAX_STAGES:
        raise InputError(f"{name}: has {len(values)} values, but a horizon has 1 to {_MAX_STAGES} steps")
    if length is not None and len(values) != length:
        raise InputError(f"{name}: has {len(values)} values, but grade has {length}")
    if (
        isinstance(values, np.ndarray)
        and values.dtype.kind in "bif"
        and low <= lowest(values) <= highest(values) <= high
    ):
        return values.astype(np.float64, copy=False)
    flags = name == "engine_on"
    items = (int(value) if flags and isinstance(value, bool | np.bool_) else value for value in values)
    return np.array([number(f"{name}[{k}]", value, low, high) for k, value in enumerate(items)])


@dataclass(frozen=True, eq=False)
class Solution:
    engine_on: NDArray[np.bool_]
    engine_torque_nm: Floats
    brake_torque_nm: Floats
    speed_mps: Floats  # after each step
    cost: float
    feasible: bool = True  # false: no plan keeps the speed limits, and this one breaks them least
    bound: float | None = None  # no plan costs less, where the solver proves such a thing
    gear: Codes | None = None  # from 1, and 0 while declutched; None leaves it to the gearbox and the strategy
    solved: bool = True  # false: it only follows an earlier solve, so its time is no solve time

    def part(self, first: int, last: int) -> "Solution":
        """Some of the steps. The cost stays that of the whole."""
        steps = slice(first, last)
        arrays = self.engine_on[steps], self.engine_torque_nm[steps], self.brake_torque_nm[steps], self.speed_mps[steps]
        return Solution(*arrays, self.cost, self.feasible, self.bound, None if self.gear is None else self.gear[steps])
