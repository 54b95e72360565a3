"""Whether a message can be believed. Each test is written so that NaN fails it."""

import math
from collections import deque

from ecocoast_ros.core.arrays import highest, lowest
from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.core.messages import Preview, VehicleState
from ecocoast_ros.core.reasons import Reason

# Several states in a row get the same road, and the TCU and the log each ask about it.
_ROADS_FOUND_VALID: deque[tuple[bytes, bytes, bytes]] = deque(maxlen=4)


def state_is_valid(state: VehicleState) -> bool:
    numbers = state.time_s + state.distance_m + state.engine_torque_nm + state.brake_torque_nm + state.valid_until_s
    return math.isfinite(numbers) and 0 <= state.speed_mps <= MAX_SPEED_MPS


def override_in(state: VehicleState) -> str:
    """The name of the driver's control that takes the vehicle from us, or nothing."""
    if state.brake_pedal:
        return Reason.brake_pedal.name
    if state.accelerator_pedal:
        return Reason.accelerator_pedal.name
    if state.clutch_pedal:
        return Reason.clutch_pedal.name
    return Reason.factory_cruise.name if state.factory_cruise else ""


def preview_is_valid(preview: Preview) -> bool:
    distance, reference = preview.distance_m, preview.reference_speed_mps
    if not len(distance) == len(reference) == len(preview.grade) + 1 > 1 or not math.isfinite(preview.valid_until_s):
        return False
    road = preview.road_bytes()
    if road in _ROADS_FOUND_VALID:
        return True
    steps = distance[1:] - distance[:-1]
    valid = (
        lowest(steps) >= 1e-3
        and highest(steps) <= 25
        and highest(abs(preview.grade)) <= 1
        and lowest(reference) >= 0
        and highest(reference) <= MAX_SPEED_MPS
    )
    if valid:
        _ROADS_FOUND_VALID.appendleft(road)
    return valid
