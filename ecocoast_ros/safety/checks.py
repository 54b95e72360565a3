"""What forbids eco control. Each check gives the name of a reason, or nothing. NaN fails every comparison here."""

import math
from collections.abc import Callable

from ecocoast_ros.core.controls import NO_GEAR
from ecocoast_ros.core.limits import TOLERANCE_MPS
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.validity import override_in, state_is_valid
from ecocoast_ros.safety.following import allows_crawling
from ecocoast_ros.safety.inputs import EcuSettings, Inputs

_ROUNDING_NM = 1.0


def operator_disengages(_: EcuSettings, inputs: Inputs) -> str:
    return Reason.disengage_request.name if inputs.request is False else ""


def surroundings_in_trouble(_: EcuSettings, inputs: Inputs) -> str:
    return inputs.trouble


def state_expired(_: EcuSettings, inputs: Inputs) -> str:
    return Reason.state_stale.name if inputs.state_expired else ""


def vehicle_reports_fault(_: EcuSettings, inputs: Inputs) -> str:
    return inputs.state.fault


def state_implausible(_: EcuSettings, inputs: Inputs) -> str:
    return "" if state_is_valid(inputs.state) else Reason.state_invalid.name


def controller_releases(_: EcuSettings, inputs: Inputs) -> str:
    return "" if inputs.bridging else inputs.command.release


def driver_overrides(_: EcuSettings, inputs: Inputs) -> str:
    return override_in(inputs.state)


def leader_unknown(_: EcuSettings, inputs: Inputs) -> str:
    return inputs.sight.fault


def too_slow(settings: EcuSettings, inputs: Inputs) -> str:
    """A noisy speed gets a margin. Engaging gets half of it, so that the next state does not hand back."""
    if allows_crawling(settings, inputs):
        return ""
    margin_mps = settings.gate.overspeed_kmh / 3.6 if settings.in_time else 0.0
    lowest_mps = settings.vehicle.min_speed_mps - TOLERANCE_MPS - (margin_mps if inputs.in_control else margin_mps / 2)
    return Reason.speed_below_limit.name if inputs.state.speed_mps < lowest_mps else ""


def too_fast(settings: EcuSettings, inputs: Inputs) -> str:
    highest_mps = settings.vehicle.max_speed_mps + settings.gate.overspeed_kmh / 3.6
    return Reason.speed_above_limit.name if inputs.state.speed_mps > highest_mps else ""


def position_disagrees(_: EcuSettings, inputs: Inputs) -> str:
    return Reason.position_mismatch.name if inputs.position_disagrees else ""


def command_expired(_: EcuSettings, inputs: Inputs) -> str:
    """No plan stands in for a release that came late."""
    return Reason.command_stale.name if inputs.wanted is None or inputs.command.release else ""


def command_implausible(settings: EcuSettings, inputs: Inputs) -> str:
    """Beyond what even the driver has. Anything less is the limits' business."""
    vehicle, wanted, command = settings.vehicle, inputs.wanted, inputs.command
    plausible = (
        wanted is not None
        and abs(wanted.engine_torque_nm) <= vehicle.full_engine_torque_nm + _ROUNDING_NM
        and -_ROUNDING_NM <= wanted.brake_torque_nm <= vehicle.full_brake_torque_nm + _ROUNDING_NM
        and NO_GEAR <= wanted.gear <= len(vehicle.gear_ratios)
        and math.isfinite(command.valid_until_s)
        and math.isfinite(command.preview_valid_until_s)
    )
    return "" if plausible else Reason.command_invalid.name


def preview_expired(_: EcuSettings, inputs: Inputs) -> str:
    return Reason.preview_stale.name if inputs.preview_expired else ""


# The first that objects names the reason. A release comes before the pedals, since it tells why the driver drives.
CHECKS: tuple[Callable[[EcuSettings, Inputs], str], ...] = (
    operator_disengages,
    surroundings_in_trouble,
    state_expired,
    vehicle_reports_fault,
    state_implausible,
    leader_unknown,
    controller_releases,
    driver_overrides,
    too_slow,
    too_fast,
    position_disagrees,
    command_expired,
    command_implausible,
    preview_expired,
)


def objection(settings: EcuSettings, inputs: Inputs) -> str:
    for check in CHECKS:
        if reason := check(settings, inputs):
            return reason
    return ""
