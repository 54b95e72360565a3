"""What a leader's past says of its future."""

import math

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.core.following import Leader

_TREND_S = 1.0  # over which its acceleration is taken
_PERSISTENCE_S = 3.0  # in which an acceleration fades
_UNREST_S = 40.0
_FIRST_UNREST_MPS2 = 0.25


class Forecast:
    def __init__(self) -> None:
        self._number, self._smooth_mps = -1, 0.0
        self._trend_mps2, self._square = 0.0, _FIRST_UNREST_MPS2**2

    def follow(self, leader: Leader, elapsed_s: float) -> None:
        """The unrest is that of the traffic, so it outlasts a change of leader."""
        if leader.number != self._number:
            self._number, self._smooth_mps = leader.number, leader.speed_mps
        self._smooth_mps += (leader.speed_mps - self._smooth_mps) * elapsed_s / (_TREND_S + elapsed_s)
        self._trend_mps2 = (leader.speed_mps - self._smooth_mps) / _TREND_S
        self._square += (self._trend_mps2**2 - self._square) * elapsed_s / (_UNREST_S + elapsed_s)

    def speeds_mps(self, leader: Leader, ahead_s: Floats) -> Floats:
        gained_mps = self._trend_mps2 * _PERSISTENCE_S * (1 - np.exp(-ahead_s / _PERSISTENCE_S))
        return np.maximum(leader.speed_mps + gained_mps, 0.0)

    @property
    def wander_mps_per_root_s(self) -> float:
        """Of the random walk that such fading accelerations add up to."""
        return math.sqrt(2 * _PERSISTENCE_S * self._square)
