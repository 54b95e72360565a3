"""The price of time: what a second is worth in fuel if the trip is to take as long as with cruise control."""

import math

import numpy as np

from ecocoast_ros.controllers.band import cruise_speeds
from ecocoast_ros.controllers.situation import Situation
from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.vehicle.physics import Model, fuel_rate, holding_torque

# A price 1 % higher shortens a trip by about this many %.
ELASTICITY = 0.3
_LATENESS_SCALE_S = 30.0  # being this late at the preview's end raises the price e-fold
_LEAD_S = 0.3  # kept in hand while the end is out of sight
_END_LEAD_S = 0.1
_SETTLING_M = 300.0
_LEARNING_M = 4000.0
_WIDEST = 3.0  # in the logarithm of the price


def steady_price(model: Model, speed: float, glides: bool = False) -> float:
    """In g/s: the price at which this is the cheapest steady speed on a level road."""

    def grams_per_m(v: float) -> float:
        torque = max(holding_torque(model, v), 0.0)
        if glides and torque < model.max_engine_nm:
            return float(torque / model.max_engine_nm * fuel_rate(model, v, model.max_engine_nm) / v)
        return float(fuel_rate(model, v, torque) / v)

    # At a crawl, idling makes the faster trip the cheaper one too; a price must still be positive.
    return max(
        speed * speed * (grams_per_m(speed + 0.05) - grams_per_m(speed - 0.05)) / 0.1, 0.05 * model.idle_gps, 1e-3
    )


class Pacer:
    """Drives an imagined cruise control at the far end of the preview, and moves the price to keep up with it."""

    def __init__(self, situation: Situation, glides: bool) -> None:
        self._glides = glides
        self._priced_at_m = float(situation.distance_m[0])
        self._places_m, self._speeds_mps = situation.distance_m[:1], np.array([situation.speed_mps])
        self._time_s = situation.time_s  # at the last of those places
        self._log_factor = self._learnt = 0.0

    def look_ahead(self, situation: Situation) -> Floats:
        """Drive the imagined cruise control over the road that has come into view. Returns its speed at each point."""
        distance, kept = situation.distance_m, max(int(self._places_m.searchsorted(situation.distance_m[0])) - 1, 0)
        new = max(int(distance.searchsorted(self._places_m[-1] + 1e-6)), 1)
        length = np.diff(distance[new:], prepend=self._places_m[-1])
        road = length, situation.grade[new - 1 :], situation.reference_speed_mps[new:]
        speeds = cruise_speeds(situation.model, float(self._speeds_mps[-1]), *road)
        self._time_s += float((length / [self._speeds_mps[-1], *speeds][:-1]).sum())
        self._places_m, self._speeds_mps = (
            np.append(self._places_m[kept:], distance[new:]),
            np.append(self._speeds_mps[kept:], speeds),
        )
        return np.interp(distance, self._places_m, self._speeds_mps)

    def price(self, situation: Situation) -> float:
        """In g/s."""
        speed = float(situation.reference_speed_mps.mean())
        return steady_price(situation.model, speed, self._glides) * math.exp(self._log_factor)

    def review(self, situation: Situation, plan_s: float) -> bool:
        """Move the price, given the time that a plan takes over the preview. Says whether it arrives too late."""
        here, beyond_m = float(situation.distance_m[0]), self._places_m[-1] - situation.distance_m[-1]
        late_s = float(situation.time_s + plan_s + beyond_m / self._speeds_mps[-1] - self._time_s)
        moved_m, self._priced_at_m = here - self._priced_at_m, here
        if situation.ends:
            # Half a Newton step towards arriving on time; lateness is taken more seriously than a lead.
            share = 0.5 if late_s > 0 else min(2 * moved_m / _SETTLING_M, 0.5)
            change = share * (late_s + _END_LEAD_S) / (ELASTICITY * plan_s)
            self._log_factor += min(max(change, -0.3), 0.3)
        else:
            wanted = self._learnt + (late_s + _LEAD_S) / _LATENESS_SCALE_S
            self._log_factor += min(moved_m / _SETTLING_M, 0.5) * (wanted - self._log_factor)
            self._learnt += moved_m / _LEARNING_M * (self._log_factor - self._learnt)
        self._log_factor = min(max(self._log_factor, -_WIDEST), _WIDEST)
        return situation.ends and late_s > 0 and self._log_factor < _WIDEST
