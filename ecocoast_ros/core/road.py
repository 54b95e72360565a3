"""A route laid on the grid of decisions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ecocoast_ros.core.arrays import Codes, Floats, runs, step_holding
from ecocoast_ros.core.earth import Coordinates

_COMFORTABLE_BRAKING_MPS2 = 1.0


@dataclass(frozen=True, eq=False)
class Road:
    name: str
    generated: bool
    distance_m: Floats  # n + 1 points, evenly spaced but for the last
    grade: Floats  # n steps
    reference_speed_mps: Floats  # at the points
    stop_s: Floats  # at the points
    outside: Codes  # for each step, why it is outside the eco envelope, or 0
    notes: tuple[str, ...] = ()  # what the route's reader assumed or dropped
    warnings: tuple[str, ...] = ()  # what it doubts
    route_speed_mps: Floats | None = None  # at the points, before a set speed replaced them; infinite if it has none
    coordinates: Coordinates | None = None  # of the whole route
    start_speed_mps: float | None = None  # where it is not the first reference speed

    @property
    def length_m(self) -> float:
        return float(self.distance_m[-1] - self.distance_m[0])

    @cached_property
    def stretches(self) -> list[tuple[int, int]]:
        """The first and the last point of each stretch inside the envelope."""
        return list(runs(self.outside == 0))

    @cached_property
    def stretch_end(self) -> list[int]:
        """For each step, the last point of its stretch; outside the envelope, the step's own end."""
        ends = np.arange(1, len(self.distance_m))
        for first, last in self.stretches:
            ends[first:last] = last
        return ends.tolist()

    def step_at(self, distance_m: float) -> int:
        """The step that holds a place, or the nearest one."""
        return step_holding(self.distance_m, distance_m)

    def part(self, first: int, last: int) -> "Road":
        points, steps = slice(first, last + 1), slice(first, last)
        return replace(
            self,
            distance_m=self.distance_m[points],
            grade=self.grade[steps],
            reference_speed_mps=self.reference_speed_mps[points],
            stop_s=self.stop_s[points],
            outside=self.outside[steps],
            route_speed_mps=None if self.route_speed_mps is None else self.route_speed_mps[points],
        )


def braking_curve(distance_m: Floats, speed_mps: Floats, braking_mps2: float = _COMFORTABLE_BRAKING_MPS2) -> Floats:
    """The highest speeds from which that braking keeps below all later ones."""
    reserve = 2 * braking_mps2 * distance_m
    return np.sqrt(np.maximum(np.minimum.accumulate((speed_mps**2 + reserve)[::-1])[::-1] - reserve, 0.0))


def heights_m(distance_m: Floats, grade: Floats) -> Floats:
    """Of each point above the first."""
    heights = np.zeros(len(distance_m))
    np.add.accumulate(grade * (distance_m[1:] - distance_m[:-1]), out=heights[1:])
    return heights
