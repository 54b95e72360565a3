"""Where on a road eco control is possible: within the speed limits and the torque limits of its gears."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.core.arrays import Codes, Floats, runs
from ecocoast_ros.core.limits import TOLERANCE_MPS
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.road import braking_curve
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import Model, net_force, next_speed, slope_force

_Torques = Callable[[Any], tuple[Any, float]]  # of engine and brake, at a speed or at an array of them
_SHORTEST_STRETCH_M = 200.0


def classify(
    distance_m: Floats, grade: Floats, reference_mps: Floats, vehicle: Vehicle, *, run_up: bool = True
) -> Codes:
    """For each step, the Reason why it is outside the envelope, or 0.

    With `run_up`, a hill is outside only when no plan keeps the speed limits; without, when cruise control does not.
    """
    codes = np.zeros(len(grade), np.int8)
    low, high = vehicle.min_speed_mps - TOLERANCE_MPS, vehicle.max_speed_mps + TOLERANCE_MPS
    for reason, points in (
        (Reason.reference_above_limit, reference_mps > high),
        (Reason.reference_below_limit, _approaches(distance_m, reference_mps, reference_mps < low)),
        (Reason.stop, _approaches(distance_m, reference_mps, reference_mps == 0)),
    ):
        codes[points[:-1] | points[1:]] = reason
    for reason in (Reason.climb, Reason.descent):
        _mark_hills(codes, reason, np.diff(distance_m), grade, reference_mps, vehicle, run_up)
    if codes.any():
        for first, last in runs(codes == 0):
            if distance_m[last] - distance_m[first] < _SHORTEST_STRETCH_M:
                codes[first:last] = Reason.short_stretch
    return codes


def _approaches(distance_m: Floats, reference_mps: Floats, slow: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The slow points, and those where a driver brakes for them."""
    return slow | (braking_curve(distance_m, np.where(slow, reference_mps, 1e3)) < reference_mps)


def _mark_hills(
    codes: Codes, reason: Reason, length_m: Floats, grade: Floats, reference: Floats, vehicle: Vehicle, run_up: bool
) -> None:
    """Drive as fast (or as slowly) as possible. Where even that breaks a limit, mark the hill from end to end."""
    model = vehicle.model("baseline")
    # Mirrored speeds make a descent the same problem as a climb.
    sign = 1 if reason is Reason.climb else -1
    start, limit = (vehicle.max_speed_mps, vehicle.min_speed_mps)[::sign]
    torques = _full_torque(vehicle, model) if sign > 0 else lambda _: (0.0, model.max_brake_nm)
    slope = slope_force(model, grade)
    if not _loses(model, sign, limit, slope, torques).any():
        return
    steep = _loses(model, sign, reference[:-1], slope, torques) | _loses(model, sign, limit, slope, torques)
    slopes, lengths, references = slope.tolist(), length_m.tolist(), reference.tolist()
    for first, last in list(runs(codes == 0)):
        k, speed = first, references[first]
        while k < last:
            reached = next_speed(model, speed, net_force(model, speed, slopes[k], 1, *torques(speed)), lengths[k], 0)
            speed = sign * min(sign * reached, sign * (start if run_up else references[k + 1]))
            k += 1
            if sign * (limit - speed) > TOLERANCE_MPS:
                foot = k - 1
                while foot > first and steep[foot - 1]:
                    foot -= 1
                while k < last and steep[k]:
                    k += 1
                codes[foot:k] = reason
                speed = references[k]


def _full_torque(vehicle: Vehicle, model: Model) -> _Torques:
    """The strongest gear's force, as a torque in top gear."""
    if vehicle.powertrain.is_papers:
        return lambda _: (model.max_engine_nm, 0.0)
    speeds = np.linspace(vehicle.min_speed_mps, vehicle.max_speed_mps, 100)
    torques = np.array([vehicle.powertrain.strongest_force_n(speed) for speed in speeds]) / model.drive_n_per_nm
    return lambda speed: (np.interp(speed, speeds, torques), 0.0)


def _loses(model: Model, sign: int, speed: Floats | float, slope_n: Floats, torques: _Torques) -> NDArray[np.bool_]:
    return sign * net_force(model, speed, slope_n, 1, *torques(speed)) < 0
