"""The speeds worth searching: one interval for each stage and mode, with exact ends.

Grids are laid between these ends, so no interpolation ever crosses into the forbidden, and a plan can run exactly
along a speed limit.
"""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.solvers.compiling import helper, kernel, speed_before
from ecocoast_ros.solvers.grids import HIGHEST, LOWEST, SIZE
from ecocoast_ros.solvers.stages import (
    CRAWL,
    FIXED,
    HIGH,
    LENGTH,
    LOW,
    ROUNDING,
    SLOPE,
    STRIDE,
    Terms,
    force_range,
    restarts,
    successor,
    window,
)
from ecocoast_ros.vehicle.physics import Model

_EMPTY = 1e9
_ABSURD = 1e3  # m/s; keeps even a diverging model finite
_SLACK = 1e-7  # m/s; leaves a relaxed limit an interval rather than a point


@kernel
def find_corridor(model: Model, terms: Terms, stages: Floats, speed: float, mode: int, ends: Floats) -> None:
    """Fill ends[stage, mode] with the speeds that can be reached and that can go on to the last stage.

    Where no plan keeps a limit, the limit in `stages` is moved to the nearest speed that can be reached.
    """
    for k in range(ends.shape[0]):
        for each in range(ends.shape[1]):
            ends[k, each, LOWEST], ends[k, each, HIGHEST], ends[k, each, SIZE] = _EMPTY, -_EMPTY, 0
    ends[0, mode, LOWEST] = ends[0, mode, HIGHEST] = speed
    for k in range(stages.shape[1]):
        _spread(model, terms, stages, ends, k)
        _limit(stages, ends, k)
    for k in range(stages.shape[1] - 1, 0, -1):
        _prune(model, terms, stages, ends, k)


@helper
def _spread(model: Model, terms: Terms, stages: Floats, ends: Floats, k: int) -> None:
    for mode in range(ends.shape[1]):
        low, high = ends[k, mode, LOWEST], ends[k, mode, HIGHEST]
        for choice in range(2 if low <= high else 0):
            on = choice == 1
            after = successor(terms, mode, on, stages[STRIDE, k], stages[FIXED, k])
            if after >= 0:
                restart = restarts(mode, on)
                slowest = window(model, low, stages[SLOPE, k], stages[LENGTH, k], on, restart)[0]
                fastest = window(model, high, stages[SLOPE, k], stages[LENGTH, k], on, restart)[1]
                ends[k + 1, after, LOWEST] = min(ends[k + 1, after, LOWEST], max(min(slowest, fastest, _ABSURD), CRAWL))
                ends[k + 1, after, HIGHEST] = max(ends[k + 1, after, HIGHEST], min(max(fastest, CRAWL), _ABSURD))


@helper
def _limit(stages: Floats, ends: Floats, k: int) -> None:
    miss, nearest = np.inf, 0
    for mode in range(ends.shape[1]):
        distance = max(stages[LOW, k] - ends[k + 1, mode, HIGHEST], ends[k + 1, mode, LOWEST] - stages[HIGH, k])
        if distance < miss:
            miss, nearest = distance, mode
    if miss > -_SLACK:
        stages[LOW, k] = min(stages[LOW, k], ends[k + 1, nearest, HIGHEST] - _SLACK)
        stages[HIGH, k] = max(stages[HIGH, k], ends[k + 1, nearest, LOWEST] + _SLACK)
    for mode in range(ends.shape[1]):
        _narrow(ends, k + 1, mode, stages[LOW, k], stages[HIGH, k])


@helper
def _prune(model: Model, terms: Terms, stages: Floats, ends: Floats, k: int) -> None:
    for mode in range(ends.shape[1]):
        low, high = _EMPTY, -_EMPTY
        for choice in range(2 if ends[k, mode, LOWEST] <= ends[k, mode, HIGHEST] else 0):
            on = choice == 1
            after = successor(terms, mode, on, stages[STRIDE, k], stages[FIXED, k])
            if after >= 0 and ends[k + 1, after, LOWEST] <= ends[k + 1, after, HIGHEST]:
                restart = restarts(mode, on)
                least, most = force_range(model, 0.0, stages[SLOPE, k], on)
                first = speed_before(model, ends[k + 1, after, LOWEST], most, stages[LENGTH, k], restart)
                last = speed_before(model, ends[k + 1, after, HIGHEST], least, stages[LENGTH, k], restart)
                if ends[k + 1, after, LOWEST] <= CRAWL:
                    first = CRAWL
                if first <= ends[k, mode, HIGHEST] + ROUNDING and last >= ends[k, mode, LOWEST] - ROUNDING:
                    low, high = min(low, first, ends[k, mode, HIGHEST]), max(high, last, ends[k, mode, LOWEST])
        _narrow(ends, k, mode, low, high)


@helper
def _narrow(ends: Floats, k: int, mode: int, low: float, high: float) -> None:
    low, high = max(ends[k, mode, LOWEST], low), min(ends[k, mode, HIGHEST], high)
    ends[k, mode, LOWEST], ends[k, mode, HIGHEST] = (low, high) if low <= high else (_EMPTY, -_EMPTY)
