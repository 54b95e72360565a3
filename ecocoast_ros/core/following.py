"""Following a lead vehicle: the gaps, what its messages tell, and the braking that keeps clear of it."""

import math
from collections import deque
from typing import Any, NamedTuple

from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.core.messages import LeadVehicle

HARDEST_BRAKING_MPS2 = 3.5  # of ISO 15622
NEAR_M = 150.0  # within this, a leader changes what is allowed
STANDING_MPS = 0.2
COLLISION_WARNING = "collision_risk"  # as the ECU's warning: that braking will not do

_MEMORY_S = (0.05, 0.5)  # the short one sees hard braking at once, and the long one sees it through noise
_JUMP_M, _JUMP_MPS, _JUMP_MPS2 = 3.0, 1.0, 10.0  # beyond these it is another vehicle
_DEEPEST_M = 4.0  # a cut-in deeper than this into the gap is no reason to fall back faster
_RESERVE, _ONSET = 1.1, 2.75  # times the braking that is needed, and times its excess over the tolerated one


class Gap(NamedTuple):
    time_s: float
    standing_m: float

    def at(self, speed_mps: Any) -> Any:
        return self.standing_m + self.time_s * speed_mps


USUAL_GAP, SHORTEST_GAP, LONGEST_GAP = Gap(1.45, 6.0), Gap(1.0, 5.0), Gap(3.0, 15.0)


class Leader(NamedTuple):
    gap_m: float
    speed_mps: float
    braking_mps2: float  # at least this much, by its last moments
    own_speed_mps: float
    number: int = 0  # changes when another vehicle takes its place

    @property
    def closing_mps(self) -> float:
        return self.own_speed_mps - self.speed_mps

    @property
    def is_near(self) -> bool:
        return self.gap_m <= NEAR_M

    def after(self, seconds: float, own_mps2: float = 0.0) -> "Leader":
        """If it goes on braking, and we go on accelerating."""
        its_m, its_mps = _travel(self.speed_mps, -self.braking_mps2, seconds)
        our_m, our_mps = _travel(self.own_speed_mps, own_mps2, seconds)
        return Leader(self.gap_m + its_m - our_m, its_mps, self.braking_mps2, our_mps, self.number)

    def needed_braking_mps2(self, clearance_m: float) -> float:
        """The least constant braking that keeps a clearance, if the leader brakes on to a standstill."""
        room_m, closing, braking = max(self.gap_m - clearance_m, 0.01), self.closing_mps, self.braking_mps2
        if closing > 0 and braking * 2 * room_m / closing <= self.speed_mps:  # the speeds meet while it still moves
            return braking + closing**2 / (2 * room_m)
        if braking <= 0:
            return 0.0
        return self.own_speed_mps**2 / (2 * room_m + self.speed_mps**2 / braking)

    def keeping_mps2(self, gap: Gap, rate_per_s: float) -> float:
        """The acceleration at which what is left above a gap shrinks by this share a second, and so never runs out."""
        spare_m = max(self.gap_m - gap.at(self.own_speed_mps), -_DEEPEST_M)
        return float((rate_per_s * spare_m - self.closing_mps) / gap.time_s)

    def avoiding_mps2(self, clearance_m: float, tolerated_mps2: float) -> float:
        """The acceleration that keeps a clearance. It turns to braking smoothly as the need passes a tolerated one."""
        needed = self.needed_braking_mps2(clearance_m)
        return max(-_RESERVE * needed, _ONSET * (tolerated_mps2 - needed))


def _travel(speed_mps: float, acceleration_mps2: float, seconds: float) -> tuple[float, float]:
    """The distance and the last speed. Nothing rolls backwards."""
    if speed_mps + acceleration_mps2 * seconds < 0:
        return speed_mps**2 / (-2 * acceleration_mps2), 0.0
    return (speed_mps + acceleration_mps2 * seconds / 2) * seconds, speed_mps + acceleration_mps2 * seconds


def lead_is_valid(lead: LeadVehicle) -> bool:
    """NaN fails. A radar may see a standing vehicle move backwards a little, and sees oncoming ones too."""
    if not math.isfinite(lead.time_s + lead.valid_until_s):
        return False
    numbers = 0 <= lead.gap_m < math.inf and abs(lead.speed_mps) <= MAX_SPEED_MPS and 0 <= lead.speed_doubt_mps <= 5
    return numbers or not lead.present


class LeadWatch:
    """Keeps the newest message, and tells from the last ones how hard the leader brakes."""

    def __init__(self) -> None:
        self.newest: LeadVehicle | None = None
        self._past: deque[LeadVehicle] = deque()
        self._number, self._braking_mps2, self._own_mps = 0, 0.0, 0.0

    def hear(self, lead: LeadVehicle) -> None:
        self.newest, past = lead, self._past
        if not (lead.present and lead_is_valid(lead)):
            past.clear()
            return
        if past and lead.time_s == past[-1].time_s:
            return
        if not (past and self._follows_on(past[-1], lead)):
            past.clear()
            self._number += 1
        past.append(lead)
        while len(past) > 1 and lead.time_s - past[1].time_s >= _MEMORY_S[-1] - 1e-6:
            past.popleft()
        self._braking_mps2 = max(0.0, *(self._braking_over(seconds) for seconds in _MEMORY_S))

    def leader(self, time_s: float, own_speed_mps: float) -> Leader | None:
        """As it should be by now, or None on an empty road."""
        self._own_mps = own_speed_mps
        if not self._past:
            return None
        lead = self._past[-1]
        seen = Leader(lead.gap_m, max(lead.speed_mps, 0.0), self._braking_mps2, own_speed_mps, self._number)
        return seen.after(time_s - lead.time_s) if time_s > lead.time_s else seen

    def _follows_on(self, last: LeadVehicle, lead: LeadVehicle) -> bool:
        elapsed_s = lead.time_s - last.time_s
        jump_m = lead.gap_m - last.gap_m - (lead.speed_mps - self._own_mps) * elapsed_s
        jump_mps = abs(lead.speed_mps - last.speed_mps) - lead.speed_doubt_mps
        return elapsed_s > 0 and abs(jump_m) <= _JUMP_M and jump_mps <= _JUMP_MPS + _JUMP_MPS2 * elapsed_s

    def _braking_over(self, seconds: float) -> float:
        now = self._past[-1]
        old_enough = (each for each in reversed(self._past) if now.time_s - each.time_s >= seconds - 1e-6)
        then = next(old_enough, self._past[0])
        return (then.speed_mps - now.speed_mps - now.speed_doubt_mps) / max(now.time_s - then.time_s, _MEMORY_S[0])
