"""The speeds worth searching at each stage: those that can be reached, within the limits, near the best plan so far."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper
from ecocoast_ros.solvers.stages import (
    CRAWL,
    FIXED,
    HIGH,
    LENGTH,
    LOW,
    ON,
    REFERENCE,
    SLOPE,
    SPEED,
    STRIDE,
    Terms,
    restarts,
    successor,
    window,
)
from ecocoast_ros.vehicle.physics import Model

# Rows of a corridor, which has a column for each stage. The speeds are those after it: its limits, the ends of what
# can be reached, and those of the tube that a sweep searches. GIVEN is the pattern that a plan must follow, and
# PATTERN that of one sweep. From LIVE on, a row for each mode is 1 where the stage can end in it.
FLOOR, CEILING, SLOWEST, FASTEST, TUBE_LOW, TUBE_HIGH, GIVEN, PATTERN, LIVE = range(9)
_EMPTY = 1e9
_ABSURD = 1e3  # m/s; keeps even a diverging model finite
_SLACK = 1e-7  # m/s; leaves a relaxed limit an interval rather than a point


@helper
def find_corridor(
    model: Model, terms: Terms, stages: Floats, speed: float, mode: int, corridor: Floats, reach: Floats
) -> None:
    """Where no plan keeps a limit, it moves to the nearest speed that can be reached.

    `reach` is room for the slowest and the fastest speed of each mode, before and after a stage.
    """
    _obey_history(terms, stages, mode, corridor)
    reach[0, 0], reach[0, 1] = _EMPTY, -_EMPTY
    reach[0, 0, mode] = reach[0, 1, mode] = speed
    for k in range(stages.shape[1]):
        _spread(model, terms, stages, k, corridor[GIVEN, k], reach[k % 2], reach[1 - k % 2])
        _limit(stages, k, reach[1 - k % 2], corridor)


@helper
def _obey_history(terms: Terms, stages: Floats, mode: int, corridor: Floats) -> None:
    """A given pattern yields to the minimum times, since no path could follow it otherwise."""
    off_steps = float(mode)
    for k in range(stages.shape[1]):
        corridor[GIVEN, k] = 0.0 if stages[FIXED, k] == 1 and 0 < off_steps < terms.min_off else stages[FIXED, k]
        off_steps = off_steps + stages[STRIDE, k] if corridor[GIVEN, k] == 0 else 0.0


@helper
def _spread(model: Model, terms: Terms, stages: Floats, k: int, given: float, before: Floats, after: Floats) -> None:
    for mode in range(after.shape[1]):
        after[0, mode], after[1, mode] = _EMPTY, -_EMPTY
    for mode in range(before.shape[1]):
        low, high = before[0, mode], before[1, mode]
        for choice in range(2 if low <= high else 0):
            on = choice == 1
            then = successor(terms, mode, on, stages[STRIDE, k], given)
            if then >= 0:
                restart = restarts(mode, on)
                slowest = window(model, low, stages[SLOPE, k], stages[LENGTH, k], on, restart)[0]
                fastest = window(model, high, stages[SLOPE, k], stages[LENGTH, k], on, restart)[1]
                after[0, then] = min(after[0, then], max(min(slowest, fastest, _ABSURD), CRAWL))
                after[1, then] = max(after[1, then], min(max(fastest, CRAWL), _ABSURD))


@helper
def _limit(stages: Floats, k: int, reach: Floats, corridor: Floats) -> None:
    floor, ceiling, miss, nearest = stages[LOW, k], stages[HIGH, k], np.inf, 0
    for mode in range(reach.shape[1]):
        distance = max(floor - reach[1, mode], reach[0, mode] - ceiling)
        if distance < miss:
            miss, nearest = distance, mode
    if miss > -_SLACK:
        floor, ceiling = min(floor, reach[1, nearest] - _SLACK), max(ceiling, reach[0, nearest] + _SLACK)
    slowest, fastest = _EMPTY, -_EMPTY
    for mode in range(reach.shape[1]):
        low, high = max(reach[0, mode], floor), min(reach[1, mode], ceiling)
        reach[0, mode], reach[1, mode] = (low, high) if low <= high else (_EMPTY, -_EMPTY)
        slowest, fastest = min(slowest, reach[0, mode]), max(fastest, reach[1, mode])
    corridor[FLOOR, k], corridor[CEILING, k] = floor, ceiling
    corridor[SLOWEST, k], corridor[FASTEST, k] = slowest, fastest


@helper
def follow_reference(model: Model, stages: Floats, corridor: Floats, speed: float, plan: Floats) -> None:
    """A first guess at the speeds: as near to the reference as each step can get."""
    for k in range(stages.shape[1]):
        slowest = window(model, speed, stages[SLOPE, k], stages[LENGTH, k], False, 0.0)[0]
        fastest = window(model, speed, stages[SLOPE, k], stages[LENGTH, k], True, 0.0)[1]
        speed = min(max(stages[REFERENCE, k], slowest), fastest)
        plan[SPEED, k] = speed = min(max(speed, corridor[SLOWEST, k]), corridor[FASTEST, k])


@helper
def lay_tube(
    terms: Terms, stages: Floats, mode: int, plan: Floats, half_mps: float, keep_pattern: bool, corridor: Floats
) -> None:
    """Around a plan. With its pattern kept, a stage has only one mode."""
    modes = terms.min_off + 1
    for k in range(stages.shape[1]):
        slowest, fastest = corridor[SLOWEST, k], corridor[FASTEST, k]
        centre = min(max(plan[SPEED, k], slowest), fastest)
        corridor[TUBE_LOW, k], corridor[TUBE_HIGH, k] = max(centre - half_mps, slowest), min(centre + half_mps, fastest)
        corridor[PATTERN, k] = plan[ON, k] if keep_pattern else corridor[GIVEN, k]
        for each in range(modes):
            corridor[LIVE + each, k] = 0.0
        for before in range(modes):
            for choice in range(2 if (corridor[LIVE + before, k - 1] > 0 if k else before == mode) else 0):
                after = successor(terms, before, choice == 1, stages[STRIDE, k], corridor[PATTERN, k])
                if after >= 0:
                    corridor[LIVE + after, k] = 1.0
