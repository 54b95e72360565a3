"""One guess at the vehicle's pass of the route: a Kalman filter of place, the wheel's scale and the fixes' lag."""

from typing import NamedTuple

import numpy as np

from ecocoast_ros.core.arrays import Floats
from ecocoast_ros.horizon.position.odometer import Odometer

# The variance that each metre adds. Another lane, and the route's own errors, move the place by 3 m in a kilometre.
_DRIFT_PER_M = np.diag([3.0**2 / 1000, 0.001**2 / 5000, 0.05**2 / 5000])
_UNKNOWN_PLACE_M = 1000.0
_SCALES = (0.85, 1.15)
_LAGS_S = (-2.0, 4.0)


class Calibration(NamedTuple):
    """What is known of the wheel and the receiver, whichever the pass."""

    scale: float
    scale_doubt: float
    lag_s: float
    lag_doubt_s: float


class Forecast(NamedTuple):
    place_m: float
    variance_m2: float


class Track:
    """The lag is found from changes of speed. Real logs have up to 2 s between their two sensors."""

    def __init__(self, odometer: Odometer, time_s: float, place_m: float, noise_m: float, known: Calibration) -> None:
        self._odometer, self._reading_m = odometer, odometer.reading_m(time_s)
        self._mean = np.array([place_m, known.scale, known.lag_s])
        self._covariance = np.diag([_UNKNOWN_PLACE_M, known.scale_doubt, known.lag_doubt_s]) ** 2
        self.correct(time_s, place_m, noise_m**2)

    @property
    def calibration(self) -> Calibration:
        _, scale, lag_s = self._mean.tolist()
        _, scale_doubt, lag_doubt_s = np.sqrt(self._covariance.diagonal()).tolist()
        return Calibration(scale, scale_doubt, lag_s, lag_doubt_s)

    def forecast(self, time_s: float, *, lagged: bool = True) -> Forecast:
        """Where a fix of this time would be; without the lag, where the wheels are."""
        place_m, slopes = self._linearised(time_s, lagged)
        drift_m2 = _DRIFT_PER_M[0, 0] * abs(slopes[1])
        return Forecast(place_m, float(slopes @ self._covariance @ slopes + drift_m2))

    def correct(self, time_s: float, place_m: float, variance_m2: float) -> None:
        self._move_to(self._odometer.reading_m(time_s))
        expected_m, slopes = self._linearised(time_s, lagged=True)
        shared = self._covariance @ slopes
        gain = shared / (slopes @ shared + variance_m2)
        self._mean += gain * (place_m - expected_m)
        self._mean[1:] = np.clip(self._mean[1:], (_SCALES[0], _LAGS_S[0]), (_SCALES[1], _LAGS_S[1]))
        # Joseph's form, because the first correction shrinks the variance a millionfold.
        kept = np.eye(3) - np.outer(gain, slopes)
        self._covariance = kept @ self._covariance @ kept.T + variance_m2 * np.outer(gain, gain)

    def blur(self, doubt_m: float) -> None:
        self._covariance[0, 0] += doubt_m**2

    def _move_to(self, reading_m: float) -> None:
        moved_m, self._reading_m = reading_m - self._reading_m, reading_m
        motion = np.eye(3)
        motion[0, 1] = moved_m
        self._mean = motion @ self._mean
        self._covariance = motion @ self._covariance @ motion.T + _DRIFT_PER_M * abs(moved_m)

    def _linearised(self, time_s: float, lagged: bool) -> tuple[float, Floats]:
        place_m, scale, lag_s = self._mean.tolist()
        then_s = time_s - lag_s if lagged else time_s
        moved_m = self._odometer.reading_m(then_s) - self._reading_m
        per_lag_mps = -scale * self._odometer.speed_mps(then_s) if lagged else 0.0
        return place_m + scale * moved_m, np.array([1.0, moved_m, per_lag_mps])
