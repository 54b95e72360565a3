"""Calls a controller, which may be anyone's, and names it if it fails."""

import math
from reprlib import repr as brief

import numpy as np

from ecocoast_ros.controllers.base import Controller
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.plugins import blamed_on, failure, name_of
from ecocoast_ros.errors import NoFeasiblePlan, PluginFailed
from ecocoast_ros.solvers.problem import Solution

_SERIES = ("engine_on", "engine_torque_nm", "brake_torque_nm", "speed_mps")


def checked_reset(controller: Controller) -> None:
    with blamed_on(type(controller), "in reset"):
        controller.reset()


def checked_decision(controller: Controller, situation: Situation) -> Solution:
    """Torques beyond the limits are no nonsense: the ECU deals with them."""
    try:
        solution = controller.decide(situation)
    except NoFeasiblePlan:
        raise
    except (Exception, SystemExit) as error:
        raise failure(type(controller), f"at {situation.distance_m[0]:.0f} m", error) from error
    if flaw := _flaw(solution, len(situation.grade)):
        raise PluginFailed(f"{name_of(type(controller))} failed at {situation.distance_m[0]:.0f} m: {flaw}")
    return solution


def _flaw(solution: object, most_steps: int) -> str:
    if not isinstance(solution, Solution):
        return f"decide returned {brief(solution)}, not a Solution such as situation.one_step(...) makes"
    for name in _SERIES:
        values = getattr(solution, name)
        if not (isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "bif"):
            return f"its plan's {name} is {brief(values)}, not an array of numbers"
        if len(values) != len(solution.engine_on) or not 1 <= len(values) <= most_steps:
            return f"its plan's {name} has {len(values)} steps; all need the same number, from 1 to {most_steps}"
        # The sum is quick to ask, but may also overflow.
        if values.dtype.kind == "f" and not math.isfinite(sum(values.tolist())) and not np.isfinite(values).all():
            return f"its plan's {name} holds {values[~np.isfinite(values)][0]}"
    gear = solution.gear
    if gear is not None and not (
        isinstance(gear, np.ndarray) and gear.dtype.kind == "i" and gear.shape == values.shape
    ):
        return f"its plan's gear is {brief(gear)}, not an array with a whole number for each step"
    return ""
