"""Who really drove. The ECU's last status is no proof, since it may have died: the vehicle's word comes first."""

import math
from bisect import bisect_right
from typing import Any

from ecocoast_ros.core.messages import EcuStatus, VehicleState
from ecocoast_ros.core.reasons import Reason, code_of


class ControlHistory:
    def __init__(self) -> None:
        self._engaged = False  # by the last status
        self._starts_s: list[float] = []  # of each spell of eco control
        self._told: dict[int, dict[str, Any]] = {}  # by spell, the end that the ECU told
        self._untold: dict[int, dict[str, Any]] = {}  # the end that it was not there to tell
        self._vehicle_confirms = False  # a vehicle in shadow mode never does

    def add_status(self, status: EcuStatus) -> None:
        if status.engaged and not self._engaged:
            self._starts_s.append(status.time_s)
        if self._engaged and not status.engaged:
            self._told[len(self._starts_s)] = _handback(status.time_s, status.distance_m, status.reason)
        self._engaged = status.engaged

    def reason_at(self, state: VehicleState, following: VehicleState, status: EcuStatus | None) -> Reason:
        """Why the driver drove from one state to the next, or `engaged`. To be asked for each state, in order."""
        if status is None:
            return Reason.not_requested
        followed = (state.engaged or following.engaged) and "engaged" not in state.unreported
        self._vehicle_confirms |= followed
        unanswered = status.step < state.step - (following is state)  # the last state gets no answer
        overdue = unanswered and state.time_s - status.time_s > state.valid_until_s - state.time_s
        if not status.engaged:
            return Reason.ecu_silent if overdue else Reason(code_of(status.blocked_by or Reason.not_requested.name))
        if followed:
            return Reason.engaged
        confirming = status.state == "confirming"
        if overdue or (unanswered and self._vehicle_confirms and not confirming):
            spell = bisect_right(self._starts_s, status.time_s)
            self._untold.setdefault(spell, _handback(state.time_s, state.distance_m, Reason.ecu_silent.name))
            return Reason.ecu_silent
        return Reason.not_confirmed if confirming or self._vehicle_confirms else Reason.engaged

    def handbacks(self) -> list[dict[str, Any]]:
        """An ECU that wakes up tells of a hand-back that the vehicle made long before. That is counted once."""
        ends = self._told | self._untold
        return [ends[spell] for spell in sorted(ends)]


def _handback(time_s: float, distance_m: float, reason: str) -> dict[str, Any]:
    return {"time_s": time_s, "distance_m": distance_m if math.isfinite(distance_m) else None, "reason": reason}
