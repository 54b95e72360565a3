"""How near a drive came to the vehicles ahead."""

import math

from ecocoast_ros.core.following import COLLISION_WARNING, lead_is_valid
from ecocoast_ros.core.messages import EcuStatus, LeadVehicle, VehicleState

NO_LEADER = -1.0  # in a trace
_APART_M = 1.0  # after which another touch is another collision
_APART_S = 1.0  # likewise for a warning


def gap_and_speed(state: VehicleState, lead: LeadVehicle | None) -> tuple[float, float]:
    if lead is None or not (lead.present and lead_is_valid(lead)) or state.time_s > lead.valid_until_s:
        return NO_LEADER, NO_LEADER
    return lead.gap_m, max(lead.speed_mps, 0.0)


class GapTally:
    """From every state, since a trace's rows may miss the nearest moment."""

    def __init__(self) -> None:
        self._least_m = self._least_s = math.inf
        self._collisions, self._touching = 0, False
        self._warnings, self._warned_s = 0, -math.inf

    def add_status(self, status: EcuStatus) -> None:
        if status.warning == COLLISION_WARNING:
            self._warnings += abs(status.time_s - self._warned_s) > _APART_S
            self._warned_s = status.time_s

    def add(self, state: VehicleState, lead: LeadVehicle | None) -> None:
        gap_m, _ = gap_and_speed(state, lead)
        if gap_m == NO_LEADER:
            self._touching = False
            return
        self._least_m = min(self._least_m, gap_m)
        if state.speed_mps > 0:
            self._least_s = min(self._least_s, gap_m / state.speed_mps)
        self._collisions += gap_m == 0 and not self._touching
        self._touching = gap_m == 0 or (self._touching and gap_m < _APART_M)

    def summary(self) -> dict[str, float | None]:
        return {
            "least_gap_m": self._least_m if self._least_m < math.inf else None,
            "least_time_gap_s": self._least_s if self._least_s < math.inf else None,
            "collisions": self._collisions,
            "collision_warnings": self._warnings,
        }
