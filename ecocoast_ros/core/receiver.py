"""The vehicle's side of the ECU's commands: which of them a plant or a bridge may carry out, and for how long."""

import math
from collections import deque
from typing import NamedTuple

from ecocoast_ros.core.messages import EcuCommand, VehicleState
from ecocoast_ros.core.reasons import Reason
from ecocoast_ros.core.validity import override_in

_MOST_UNFOUNDED = 128


class _Report(NamedTuple):
    sent_s: float  # on the receiver's clock
    vehicle_s: float


class CommandReceiver:
    """Takes nothing on the sender's word. `now_s` is the receiver's own clock. It is not thread-safe.

    At the start, and once control was lost here by a time-out or a pedal, the ECU must let go before it is obeyed. So
    commands that come back after a gap never take the vehicle from its driver. A simulated one `may_start_engaged`.
    """

    def __init__(self, *, state_valid_s: float, command_valid_s: float, may_start_engaged: bool = False) -> None:
        self._state_valid_s, self._command_valid_s = state_valid_s, command_valid_s
        self._reports: dict[int, _Report] = {}  # the recent ones, by step
        self._override, self._ecu_let_go = "", may_start_engaged
        self._newest = (-1, -math.inf)  # the step and the expiry of the last command that was taken
        self._unfounded: deque[int] = deque(maxlen=_MOST_UNFOUNDED)  # steps that were answered but never reported
        self._held: EcuCommand | None = None
        self._held_until_s = -math.inf
        self.lost = ""  # why control was lost here while the ECU still claims it
        self.refused = 0

    def reported(self, state: VehicleState, now_s: float) -> None:
        """To be told of each state before it is sent."""
        self._reports = {step: report for step, report in self._reports.items() if self._is_recent(report, now_s)}
        self._reports[state.step] = _Report(now_s, state.time_s)
        self._override = override_in(state)
        if self._override:
            self.drop(self._override)

    def receive(self, command: EcuCommand, now_s: float) -> bool:
        """Whether the command was taken."""
        self._expire(now_s)
        taken = self._take(command, now_s) if command.engaged else self._let_go(command, now_s)
        self.refused += not taken
        return taken

    def in_force(self, now_s: float) -> EcuCommand | None:
        """The engaged command to carry out, or None while the driver drives."""
        self._expire(now_s)
        return self._held

    def drop(self, reason: str) -> None:
        """End control for a reason of the caller's, such as a second publisher."""
        if self._held:
            self._held, self.lost = None, reason

    def _take(self, command: EcuCommand, now_s: float) -> bool:
        report = self._answered_by(command, now_s)
        mark = command.step, command.valid_until_s
        # The answer may be to a state from before our start, and that step will come again.
        if command.step in self._unfounded:
            return False
        if report is None:
            self._unfounded.append(command.step)
        if not self._ecu_let_go:
            self.lost = Reason.vehicle_restarted.name
        if report is None or self.lost or not mark > self._newest:
            return False
        claimed_s = report.sent_s + command.valid_until_s - report.vehicle_s
        if not (now_s <= claimed_s and math.isfinite(command.engine_torque_nm + command.brake_torque_nm)):
            return False
        if self._override:
            self.lost = self._override
            return False
        self._held, self._newest = command, mark
        self._held_until_s = min(claimed_s, now_s + self._command_valid_s)
        return True

    def _let_go(self, command: EcuCommand, now_s: float) -> bool:
        """A hand-back need not be recent, but only a recent one shows that the ECU has let go now."""
        if command.step < self._newest[0]:
            return False
        if self._answered_by(command, now_s) and (command.step, command.valid_until_s) >= self._newest:
            self._held, self.lost, self._newest = None, "", (command.step, command.valid_until_s)
            self._ecu_let_go = True
        self.drop(Reason.command_stale.name)
        return True

    def _answered_by(self, command: EcuCommand, now_s: float) -> _Report | None:
        report = self._reports.get(command.step)
        return report if report and self._is_recent(report, now_s) else None

    def _is_recent(self, report: _Report, now_s: float) -> bool:
        return now_s - report.sent_s <= self._state_valid_s

    def _expire(self, now_s: float) -> None:
        if now_s > self._held_until_s:
            self.drop(Reason.command_stale.name)
