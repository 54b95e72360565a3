"""The price of time: what a second is worth in fuel if the trip is to take no longer than with cruise control."""

import math
from functools import lru_cache

import numpy as np

from ecocoast_ros.solvers.lattice import layout
from ecocoast_ros.solvers.lattice.planner import Planner
from ecocoast_ros.vehicle.physics import Model, net_force, slope_force

_ELASTICITY = 0.3  # a price 1 % higher shortens a trip by about this many %
_END_LEAD_S = 0.05
_SLOPE_MPS = 0.7  # the fuel's slope over speed is taken over ± this, which smooths a measured map
_SCALE_IN_ROOMS = 5.0  # being late by this many times what the preview can make up raises the price e-fold
_URGENT_IN_ROOMS = 0.5
_LEAD_S = 0.3  # kept in hand while the end is out of sight
_SETTLING_M = 300.0
_LEARNING_M = 4000.0
_LONGEST_LEAP = 0.8  # in the logarithm of the price, like the next two
_LOWEST, _HIGHEST = -3.0, 4.0


@lru_cache(maxsize=1)  # at a set speed, one solve after another asks the same
def steady_price(planner: Planner, model: Model, speed: float) -> float:
    """In g/s: the price at which this is the cheapest mean speed on a level road."""
    slower, faster = (_level_grams_per_m(planner, model, speed + change) for change in (-_SLOPE_MPS, _SLOPE_MPS))
    # At a crawl, idling makes the faster trip the cheaper one too; a price must still be positive.
    return max(speed * speed * (faster - slower) / (2 * _SLOPE_MPS), 0.1 * speed * slower, 1e-3)


def _level_grams_per_m(planner: Planner, model: Model, speed: float) -> float:
    """With the best mix of two controls, as in a pulse and glide."""
    table, engine = planner.tables[0], planner.powertrain.engine
    row = table[min(round(speed / layout.ENGINE_SPACING_MPS), len(table) - 1)]
    coasts = [(row[layout.CUT_N], row[layout.CUT_G_S])] * planner.may_cut
    coasts += [(0.0, engine.idle_g_s)] * planner.may_idle + [(0.0, engine.stopped_g_s)] * planner.may_stop
    forces = np.append(np.linspace(row[layout.LEAST_N], row[layout.MOST_N], layout.LEVELS), [f for f, _ in coasts])
    rates = np.append(row[: layout.LEVELS], [rate for _, rate in coasts])
    load_n = -net_force(model, speed, slope_force(model, 0.0), True, 0.0, 0.0)
    below, above = forces <= load_n, forces > load_n
    if not (below.any() and above.any()):
        return float(row[layout.LEVELS - 1] * max(load_n, 0.0) / row[layout.MOST_N] / speed)
    share = (load_n - forces[below, None]) / (forces[above] - forces[below, None])
    return float((rates[below, None] + share * (rates[above] - rates[below, None])).min() / speed)


class Pacer:
    """Moves a factor on the steady price, by how late the plans would be."""

    def __init__(self, place_m: float) -> None:
        self._priced_at_m = place_m
        self._log_factor = self._learnt = self._leap = 0.0

    @property
    def factor(self) -> float:
        return math.exp(self._log_factor)

    def review(self, place_m: float, late_s: float, room_s: float) -> bool:
        """While the end is out of sight. `room_s` is what the top of the band would gain. Says whether it is urgent."""
        moved_m, self._priced_at_m = place_m - self._priced_at_m, place_m
        room_s = max(room_s, _LEAD_S)
        wanted = self._learnt + (late_s + _LEAD_S) / (_SCALE_IN_ROOMS * room_s)
        urgent, may_rise = late_s > _URGENT_IN_ROOMS * room_s, self._log_factor < _HIGHEST
        if urgent:
            self._move(min((late_s / room_s - _URGENT_IN_ROOMS) / 2, _LONGEST_LEAP / 2))
        else:
            self._move(min(moved_m / _SETTLING_M, 0.5) * (wanted - self._log_factor))
        self._learnt += moved_m / _LEARNING_M * (self._log_factor - self._learnt)
        return urgent and may_rise  # at the highest price, the next solve would be the same

    def aim(self, late_s: float, plan_s: float) -> None:
        """With the end in sight. The time answers the price in jumps, so the leaps grow until they overshoot."""
        newton = (late_s + _END_LEAD_S) / (_ELASTICITY * plan_s)
        size = (
            max(abs(newton), 1.6 * abs(self._leap))
            if newton * self._leap > 0
            else max(abs(newton), abs(self._leap)) / 2
        )
        self._leap = math.copysign(min(size, _LONGEST_LEAP), newton)
        self._move(self._leap)

    def _move(self, change: float) -> None:
        self._log_factor = min(max(self._log_factor + change, _LOWEST), _HIGHEST)
