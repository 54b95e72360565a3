"""The odometer's recent past, because a fix tells where the vehicle was."""

from bisect import bisect_right

from ecocoast_ros.core.limits import MAX_SPEED_MPS
from ecocoast_ros.core.messages import VehicleState

OLDEST_FIX_S = 10.0
_KEPT_S = 2 * OLDEST_FIX_S
_COARSEST_M = 10.0
_HOLE_S = 3.0
_SPEED_WINDOW_S = 1.0


class Odometer:
    def __init__(self, state: VehicleState) -> None:
        self._times_s, self._readings_m = [state.time_s], [state.distance_m]
        self._speeds_mps = [state.speed_mps]

    def continues_with(self, state: VehicleState) -> bool:
        """False if the vehicle's clock or odometer was set."""
        elapsed_s, moved_m = state.time_s - self._times_s[-1], state.distance_m - self._readings_m[-1]
        return elapsed_s >= 0 and -_COARSEST_M <= moved_m <= MAX_SPEED_MPS * elapsed_s + _COARSEST_M

    def guessed_m(self, state: VehicleState) -> float:
        """The distance up to this state, if it lies in a hole of the log and so was not measured."""
        return state.distance_m - self._readings_m[-1] if state.time_s - self._times_s[-1] > _HOLE_S else 0.0

    def add(self, state: VehicleState) -> None:
        self._times_s.append(state.time_s)
        self._readings_m.append(state.distance_m)
        self._speeds_mps.append(state.speed_mps)
        if old := max(bisect_right(self._times_s, state.time_s - _KEPT_S) - 1, 0):
            del self._times_s[:old], self._readings_m[:old], self._speeds_mps[:old]

    def reading_m(self, time_s: float) -> float:
        """Before the first state and after the last, the speed is taken to hold."""
        times, readings = self._times_s, self._readings_m
        after = bisect_right(times, time_s)
        if after in (0, len(times)):
            end = -1 if after else 0
            return readings[end] + self._speeds_mps[end] * (time_s - times[end])
        share = (time_s - times[after - 1]) / (times[after] - times[after - 1])
        return readings[after - 1] + share * (readings[after] - readings[after - 1])

    def speed_mps(self, time_s: float) -> float:
        half_s = _SPEED_WINDOW_S / 2
        return (self.reading_m(time_s + half_s) - self.reading_m(time_s - half_s)) / _SPEED_WINDOW_S
