"""Why the driver has control. A reason's number is its code in a trace, so new ones go at the end."""

from enum import IntEnum


class Reason(IntEnum):
    engaged = 0
    not_requested = 1
    # Outside the eco envelope
    stop = 2
    reference_below_limit = 3
    reference_above_limit = 4
    climb = 5
    descent = 6
    short_stretch = 7
    off_route = 8
    speed_below_limit = 9
    speed_above_limit = 10
    # By the driver's or the operator's will
    brake_pedal = 11
    accelerator_pedal = 12
    disengage_request = 13
    # Faults
    state_stale = 14
    state_invalid = 15
    command_stale = 16
    command_invalid = 17
    preview_stale = 18
    preview_invalid = 19
    can_frames_bad = 20
    vehicle_fault = 21
    unknown = 22
    controller_failed = 23
    # Of any kind
    clutch_pedal = 24
    factory_cruise = 25
    not_confirmed = 26
    second_sender = 27
    brake_energy = 28
    second_publisher = 29
    position_mismatch = 30
    vehicle_restarted = 31
    ecu_silent = 32
    can_not_ready = 33
    position_unknown = 34
    position_uncertain = 35
    lead_stale = 36
    lead_invalid = 37


_FAULTS = frozenset(
    {
        Reason.state_stale,
        Reason.state_invalid,
        Reason.command_stale,
        Reason.command_invalid,
        Reason.preview_stale,
        Reason.preview_invalid,
        Reason.can_frames_bad,
        Reason.vehicle_fault,
        Reason.unknown,
        Reason.controller_failed,
        Reason.not_confirmed,
        Reason.second_sender,
        Reason.second_publisher,
        Reason.position_mismatch,
        Reason.vehicle_restarted,
        Reason.ecu_silent,
        Reason.can_not_ready,
        Reason.lead_stale,
        Reason.lead_invalid,
    }
)


def code_of(name: str) -> int:
    return Reason.__members__.get(name, Reason.unknown).value


def is_fault(name: str) -> bool:
    """Something is broken, as opposed to a driver's will or the end of the eco envelope."""
    return code_of(name) in _FAULTS
