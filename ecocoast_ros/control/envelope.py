"""Where on a road eco control is possible: in top gear, within the speed limits and the torque limits."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ecocoast_ros.control.reasons import Reason
from ecocoast_ros.routes.route import Floats
from ecocoast_ros.vehicle import Vehicle
from ecocoast_ros.vehicle.physics import Car, net_force, next_speed, slope_force

Codes = NDArray[np.int8]
TOLERANCE_MPS = 1e-3  # for speeds that files give to a few digits
_COMFORTABLE_BRAKING_MPS2 = 1.0
_SHORTEST_STRETCH_M = 200.0


def braking_curve(distance_m: Floats, speed_mps: Floats, braking_mps2: float = _COMFORTABLE_BRAKING_MPS2) -> Floats:
    """The highest speeds from which that braking keeps below all later ones."""
    reserve = 2 * braking_mps2 * distance_m
    return np.sqrt(np.maximum(np.minimum.accumulate((speed_mps**2 + reserve)[::-1])[::-1] - reserve, 0.0))


def runs(mask: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """The first index of each run of True, and the one after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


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
    car = vehicle.car("baseline")
    # Mirrored speeds make a descent the same problem as a climb.
    sign = 1 if reason is Reason.climb else -1
    start, limit = (vehicle.max_speed_mps, vehicle.min_speed_mps)[::sign]
    torques = (car.max_engine_nm, 0.0) if sign > 0 else (0.0, car.max_brake_nm)
    slope = slope_force(car, grade)
    if not _loses(car, sign, limit, slope, torques).any():
        return
    steep = _loses(car, sign, reference[:-1], slope, torques) | _loses(car, sign, limit, slope, torques)
    slopes, lengths, references = slope.tolist(), length_m.tolist(), reference.tolist()
    for first, last in list(runs(codes == 0)):
        k, speed = first, references[first]
        while k < last:
            reached = next_speed(car, speed, net_force(car, speed, slopes[k], 1, *torques), lengths[k], 0)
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


def _loses(
    car: Car, sign: int, speed: Floats | float, slope_n: Floats, torques: tuple[float, float]
) -> NDArray[np.bool_]:
    return sign * net_force(car, speed, slope_n, 1, *torques) < 0
