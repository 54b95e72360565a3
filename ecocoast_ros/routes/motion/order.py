"""Columns that only rise, as clocks and odometers do, and what to make of it when they fall."""

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.routes.table import Mask, Rows

_SURELY_STRAY = 3  # rows
_LONGEST_STRAY = 2000
_LEAP = 10  # usual steps


def usual_step(values: Floats) -> float:
    """The median of the rises between known values, or 0."""
    steps = np.diff(values[np.isfinite(values)])
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def falling_share(values: Floats) -> float:
    steps = np.diff(values[np.isfinite(values)])
    return float(np.mean(steps[steps != 0] < 0)) if steps.any() else 0.0


def disorder(column: Floats) -> tuple[Mask, Rows]:
    """The rows that stray from a count which carries on after them, and those at which it starts anew."""
    rows = np.flatnonzero(np.isfinite(column))
    values, leap = column[rows], _LEAP * usual_step(column)
    reach = int(np.clip(len(values) // 10, _SURELY_STRAY, _LONGEST_STRAY))
    stray, restarts = np.zeros(len(values), bool), [0]
    for fall in (np.flatnonzero(np.diff(values) < 0) + 1).tolist():
        if stray[fall]:
            continue
        behind = np.arange(max(restarts[-1], fall - reach - 1), fall)
        behind = behind[~stray[behind]]
        if not behind.size or values[behind[-1]] <= values[fall]:
            continue
        # Either the rows before the fall are too high, or those after it too low. The fewer are wrong.
        high = behind[values[behind] > values[fall]]
        ahead = values[fall : fall + reach + 1]
        recovers = ahead >= values[behind[-1]]
        low = int(recovers.argmax()) if recovers.any() else len(ahead)
        is_spike = len(high) < len(behind) and _leaps_to(values, high[0], leap)
        high_may_go = len(high) <= _SURELY_STRAY
        # A count that falls back to its start and climbs on from there is another trip, however short the first was.
        began_anew = values[fall] <= values[restarts[-1]] + leap / _LEAP
        comes_back = recovers.any() and (not began_anew or ahead[low] - ahead[low - 1] > leap)
        low_may_go = comes_back or low <= _SURELY_STRAY
        if is_spike or (high_may_go and not (low_may_go and low <= len(high))):
            stray[high] = True
        elif low_may_go:
            stray[fall : fall + low] = True
        else:
            restarts.append(fall)
    strays = np.zeros(len(column), bool)
    strays[rows[stray]] = True
    return strays, rows[restarts[1:]]


def _leaps_to(values: Floats, row: int, leap: float) -> bool:
    return row > 0 and values[row] - values[row - 1] > leap
