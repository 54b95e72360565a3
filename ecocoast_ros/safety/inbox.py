"""Keeps the newest of each message, and decides for itself how long each lives. Times are on the ECU's own clock."""

import math
from typing import NamedTuple

from ecocoast_ros.core.controls import NO_GEAR, Actuation
from ecocoast_ros.core.messages import Plan, TcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.validity import state_is_valid
from ecocoast_ros.safety.clock import VehicleClock
from ecocoast_ros.safety.inputs import Inputs
from ecocoast_ros.safety.odometry import Odometry
from ecocoast_ros.settings.gate import GateSettings

NO_STATE = VehicleState(step=-1, time_s=0.0, valid_until_s=0.0, distance_m=0.0, speed_mps=0.0)
NO_COMMAND = TcuCommand(step=-1, valid_until_s=0.0, preview_valid_until_s=0.0)
_KNOWN_STEPS = 512  # the longest life of a plan, at the shortest time between two states
_NEVER_S = -math.inf


class _Heard(NamedTuple):
    """When a state came, and how far the vehicle's clock was then ahead of ours. A later one compares as greater."""

    step: int
    arrived_s: float
    ahead_s: float


_UNHEARD = _Heard(step=-1, arrived_s=_NEVER_S, ahead_s=0.0)


class Inbox:
    def __init__(self, settings: GateSettings) -> None:
        self._settings = settings
        self.clock, self._odometry = VehicleClock(), Odometry()
        self._state, self._state_until_s = NO_STATE, _NEVER_S
        self._position_disagrees = False
        self._upset = ""  # a break in the states, which the next tick must act on
        self._forget_answers()

    def _forget_answers(self) -> None:
        self._heard: dict[int, _Heard] = {}  # by step
        self._early: dict[type, tuple[TcuCommand | Plan, float]] = {}  # answers that came before their state
        self._command, self._command_until_s, self._preview_until_s = NO_COMMAND, _NEVER_S, _NEVER_S
        self._plan: Plan | None = None
        self._plan_until_s = _NEVER_S
        self._command_answers = self._plan_answers = _UNHEARD

    def hear_state(self, state: VehicleState, now_s: float) -> None:
        """A repeated state is ignored. So is an older one, unless the states have dried up: then it is a new start."""
        order, newest = (state.step, state.time_s), (self._state.step, self._state.time_s)
        if order > newest:
            self._take_state(state, now_s)
        elif order < newest and now_s > self._state_until_s:
            self._forget_answers()
            self._upset = Reason.vehicle_restarted.name
            self._take_state(state, now_s)

    def _take_state(self, state: VehicleState, now_s: float) -> None:
        life_s = self._settings.state_valid_s
        # Either this one is dated in the future, or those before it were older than they seemed.
        if self.clock.follow(state.time_s, now_s) > life_s:
            self._upset = Reason.state_invalid.name
        heard = self._heard[state.step] = _Heard(state.step, now_s, self.clock.ahead_s)
        if len(self._heard) > _KNOWN_STEPS:
            del self._heard[next(iter(self._heard))]
        self._state, self._state_until_s = state, _expiry_s(state.valid_until_s, heard, now_s, life_s)
        if state_is_valid(state) and not (state.fault or self._upset):
            self._position_disagrees = self._odometry.follow(state)
        else:
            self._odometry.skip()
        early, self._early = self._early, {}
        for answer, arrived_s in early.values():
            self.hear_answer(answer, arrived_s)

    def hear_answer(self, answer: TcuCommand | Plan, now_s: float) -> None:
        """It counts only if the state that it answers came here too."""
        heard = self._heard.get(answer.step)
        if heard is None:
            self._early[type(answer)] = answer, now_s
        elif isinstance(answer, Plan):
            self._take_plan(answer, heard, now_s)
        else:
            self._take_command(answer, heard, now_s)

    def _take_plan(self, plan: Plan, heard: _Heard, now_s: float) -> None:
        if heard > self._plan_answers:
            self._plan, self._plan_answers = plan, heard
            self._plan_until_s = _expiry_s(plan.valid_until_s, heard, now_s, self._settings.plan_valid_s)

    def _take_command(self, command: TcuCommand, heard: _Heard, now_s: float) -> None:
        """A second one for the same state replaces the first, but does not live longer."""
        if heard > self._command_answers:
            lives = self._settings
            # A controller that needs no preview lets it last as long as its plan or its command.
            preview_life_s = max(lives.preview_valid_s, lives.plan_valid_s, lives.command_valid_s)
            self._command_until_s = _expiry_s(command.valid_until_s, heard, now_s, lives.command_valid_s)
            self._preview_until_s = _expiry_s(command.preview_valid_until_s, heard, now_s, preview_life_s)
        if heard >= self._command_answers:
            self._command, self._command_answers = command, heard

    def inputs(self, now_s: float, *, in_control: bool, request: bool | None, trouble: str) -> Inputs:
        command, late = self._command, now_s > self._command_until_s
        wanted: Actuation | None = None
        if not late:
            wanted = Actuation(command.engine_on, command.engine_torque_nm, command.brake_torque_nm, command.gear)
        elif in_control and self._plan and now_s <= self._plan_until_s:
            wanted = _planned_at(self._plan, self._state.distance_m)
        upset, self._upset = self._upset, ""
        return Inputs(
            now_s=now_s,
            state=self._state,
            command=command,
            wanted=wanted,
            in_control=in_control,
            bridging=late,
            state_expired=now_s > self._state_until_s,
            preview_expired=now_s > self._preview_until_s,
            position_disagrees=self._position_disagrees,
            trouble=trouble or upset,
            request=request,
        )


def _expiry_s(claimed_s: float, heard: _Heard, arrived_s: float, life_s: float) -> float:
    """The sender may shorten a message's life, but never lengthen it. An answer to an old state has none."""
    if arrived_s - heard.arrived_s > life_s:
        return _NEVER_S
    return min(arrived_s + life_s, claimed_s - heard.ahead_s)


def _planned_at(plan: Plan, distance_m: float) -> Actuation | None:
    """A plan starts where its first command takes effect, which may still be ahead."""
    steps = zip(plan.distance_m[1:], plan.engine_on, plan.engine_torque_nm, plan.brake_torque_nm, strict=False)
    for index, (end_m, on, engine_nm, brake_nm) in enumerate(steps):
        if distance_m < end_m - 1e-6:
            gear = int(plan.gear[index]) if index < len(plan.gear) else NO_GEAR
            return Actuation(bool(on), float(engine_nm), float(brake_nm), gear)
    return None
