"""Each drive against a rival's, with all else the same."""

from collections.abc import Iterator
from typing import NamedTuple

from ecocoast_ros.sweeps.plan import Plan
from ecocoast_ros.sweeps.results import ResultsFile, Row

_RIVALS = ("rolling", "cruise", "acc", "pi", "pulse")  # the first of these that the sweep has is the rival
_IN_TRAFFIC = "acc"
_LEAST_FOR_A_SHARE = 0.25  # of the fuel for the same distance on a level road
_SAME_DISTANCE = 0.1  # behind a leader, two drives end a gap apart


class Saving(NamedTuple):
    saved_g: float = 0.0
    rival_g: float = 0.0
    level_g: float = 0.0

    @property
    def percent(self) -> float | None:
        """None where the rival uses so little, as down a hill, that a share of it would mislead."""
        return 100 * self.saved_g / self.rival_g if self.rival_g > _LEAST_FOR_A_SHARE * self.level_g else None

    def plus(self, other: "Saving") -> "Saving":
        return Saving(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Pair(NamedTuple):
    number: int  # of the drive
    rival: str
    saving: Saving
    late_s: float  # over the rival's distance
    rival_s: float


def pairs(plan: Plan, results: ResultsFile) -> Iterator[Pair]:
    controllers = [choice.value for choice in plan.vary.get("controller", ())]
    for number in range(len(plan)):
        traffic = plan.choices(number).get("traffic")
        preferred = (_IN_TRAFFIC, *_RIVALS) if traffic and traffic.value else _RIVALS
        rival = next((name for name in preferred if name in controllers), None)
        if rival is None:
            return
        rivals_number = plan.number(plan.positions(number) | {"controller": controllers.index(rival)})
        if rivals_number != number and _compare(ours := results[number], theirs := results[rivals_number]):
            yield Pair(number, rival, *_saving(ours, theirs), theirs["time_s"])


def _compare(ours: Row, theirs: Row) -> bool:
    if not all(row["completed"] and row["time_price_g_s"] is not None for row in (ours, theirs)):
        return False
    return abs(ours["distance_m"] / theirs["distance_m"] - 1) <= _SAME_DISTANCE


def _saving(ours: Row, theirs: Row) -> tuple[Saving, float]:
    """Our drive is brought to the rival's distance, time and end speed."""
    scale = theirs["distance_m"] / ours["distance_m"]
    late_s = scale * ours["time_s"] - theirs["time_s"]
    # Not by fuel_corrected_g: in traffic the two may end at places with different reference speeds.
    slower_mps = theirs["end_speed_mps"] - ours["end_speed_mps"]
    speed_g = slower_mps * (ours["speed_price_g_per_mps"] + theirs["speed_price_g_per_mps"]) / 2
    fuel_g = scale * ours["fuel_g"] + ours["owed_fuel_g"] + speed_g + ours["time_price_g_s"] * late_s
    rival_g = theirs["fuel_g"] + theirs["owed_fuel_g"]
    return Saving(rival_g - fuel_g, rival_g, theirs["level_fuel_g"]), late_s
