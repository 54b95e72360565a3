"""Who drives: the states of the engagement, and the transitions between them.

starting, standby, easing --press or service--> confirming --the vehicle follows--> engaged
locked --service--> confirming
confirming, engaged --hand-back while braking--> easing --the driver acts, or time is up--> standby, locked
confirming, engaged --any other hand-back--> standby, locked
"""

import math
from enum import StrEnum, auto
from typing import NamedTuple

from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.core.reasons import Reason, is_fault
from ecocoast_ros.core.validity import override_in
from ecocoast_ros.safety.inputs import EcuSettings, Inputs

_PRESS_LIFE_S = 0.3  # the controller's answer to the state with the press may still be on its way
_START_S = 1.0  # of vehicle time, in which a simulated driver's first press needs no beginning
# After these the vehicle does not obey us, or not us alone, so we do not go on braking.
_OUT_OF_OUR_HANDS = frozenset(
    reason.name
    for reason in (Reason.vehicle_fault, Reason.vehicle_restarted, Reason.second_sender, Reason.second_publisher)
)


class Mode(StrEnum):
    starting = auto()  # a simulated driver may have the button down already
    standby = auto()  # the driver drives
    locked = auto()  # likewise, and the operator has disabled the button
    confirming = auto()  # we command, and the vehicle has yet to say that it follows
    engaged = auto()
    easing = auto()  # we have handed back, but hold the brake until the driver acts


IN_CONTROL = frozenset({Mode.confirming, Mode.engaged})


class Button(NamedTuple):
    seen_up: bool = False
    counts_until_s: float = -math.inf  # of a press that was seen to begin


class Engagement(NamedTuple):
    mode: Mode = Mode.standby
    since_s: float = 0.0
    reason: str = Reason.not_requested.name  # of the last change of who drives
    locked: bool = False
    button: Button = Button()


def advance(
    settings: EcuSettings, was: Engagement, inputs: Inputs, objection: str, *, braking: bool, guarding: bool = False
) -> Engagement:
    """`objection` is what the checks found. `braking` tells that there is a brake to hold after a hand-back.

    While the guard is `guarding` against a leader, the time of that hold does not begin.
    """
    if inputs.request is False:
        was = was._replace(locked=True)
    if was.mode in IN_CONTROL:
        brakes_on = guarding or (braking and settings.gate.brake_hold_s > 0)
        return _while_in_control(settings, was, inputs, objection, brakes_on)
    was = was._replace(button=_watch(was.button, inputs, objection))
    if not objection and _is_asked(was, inputs):
        mode = Mode.confirming if _reports_following(inputs.state) else Mode.engaged
        return Engagement(mode, inputs.now_s, Reason.engaged.name)
    if was.mode is Mode.starting and not was.locked and _is_opening(inputs):
        return was
    if was.mode is Mode.easing and guarding and _may_brake(inputs):
        return was._replace(since_s=inputs.now_s)
    if was.mode is Mode.easing and inputs.now_s - was.since_s < settings.gate.brake_hold_s and _may_brake(inputs):
        return was
    return _at_rest(was)


def _while_in_control(
    settings: EcuSettings, was: Engagement, inputs: Inputs, objection: str, braking: bool
) -> Engagement:
    reason = objection or _unconfirmed(settings, was, inputs)
    if reason:
        handed_back = Engagement(Mode.easing, inputs.now_s, reason, was.locked, _watch(Button(), inputs, reason))
        eases = braking and _may_brake(inputs)
        return handed_back if eases else _at_rest(handed_back)
    if was.mode is Mode.confirming and _follows(inputs.state):
        return was._replace(mode=Mode.engaged)
    return was


def _at_rest(was: Engagement) -> Engagement:
    return was._replace(mode=Mode.locked if was.locked else Mode.standby)


def _watch(button: Button, inputs: Inputs, objection: str) -> Button:
    """A press counts if it was seen to begin after the last fault, and no pedal is down."""
    awaits_controller = objection == Reason.command_stale.name and inputs.command.step < 0  # nothing has failed yet
    if objection and is_fault(objection) and not awaits_controller:
        return Button()
    if not inputs.state.engage_button:
        return Button(seen_up=True)
    if override_in(inputs.state):
        return Button()
    return Button(counts_until_s=inputs.now_s + _PRESS_LIFE_S) if button.seen_up else button


def _is_asked(was: Engagement, inputs: Inputs) -> bool:
    if inputs.request:
        return True
    if was.mode is Mode.starting and _is_opening(inputs):
        return True
    return not was.locked and inputs.now_s <= was.button.counts_until_s


def _is_opening(inputs: Inputs) -> bool:
    """No state has come yet, or the drive has only begun, with the button down."""
    state = inputs.state
    return state.step < 0 or (state.engage_button and state.time_s <= _START_S and not state.fault)


def _reports_following(state: VehicleState) -> bool:
    return "engaged" not in state.unreported


def _follows(state: VehicleState) -> bool:
    return state.engaged or not _reports_following(state)


def _unconfirmed(settings: EcuSettings, was: Engagement, inputs: Inputs) -> str:
    still_waiting = was.mode is Mode.confirming and inputs.now_s - was.since_s <= settings.gate.confirm_s
    return "" if still_waiting or _follows(inputs.state) else Reason.not_confirmed.name


def _may_brake(inputs: Inputs) -> bool:
    state = inputs.state
    return _follows(state) and not override_in(state) and _OUT_OF_OUR_HANDS.isdisjoint((state.fault, inputs.trouble))
