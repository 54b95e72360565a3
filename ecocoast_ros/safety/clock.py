"""Time on a host that has no clock in common with the vehicle."""

import math

_WINDOW_S = 0.25
_CLOCK_LAG_S = 0.1  # by which /clock may trail the states


class VehicleClock:
    """Relates the vehicle's time to ours by the quickest state of late, so that a slower one is seen to be late.

    It looks back one to two windows. That follows drift, a slow simulator, a pause and a restart, and forgets a state
    that was dated in the future.
    """

    def __init__(self) -> None:
        self.ahead_s = 0.0  # the vehicle's time less ours
        self._window: tuple[float, float] | None = None  # its start, and the most that the vehicle was ahead in it

    def follow(self, vehicle_s: float, now_s: float) -> float:
        """Takes in a state's time, and tells by how much it came earlier than expected."""
        ahead_s = vehicle_s - now_s
        if not math.isfinite(ahead_s):
            return 0.0
        if self._window is None:
            self.ahead_s, self._window = ahead_s, (now_s, ahead_s)
        early_s, start_s, most_s = ahead_s - self.ahead_s, self._window[0], max(self._window[1], ahead_s)
        if now_s - start_s < _WINDOW_S:
            self.ahead_s, self._window = max(self.ahead_s, ahead_s), (start_s, most_s)
        else:
            self.ahead_s, self._window = most_s, (now_s, ahead_s)
        return early_s


class SimulatedTime:
    """A simulator's /clock. Should that stand still while the states go on, nothing would expire, so they count."""

    def __init__(self) -> None:
        self._clock_s: float | None = None
        self._counted_to_s = 0.0  # the vehicle's time that /clock accounts for
        self._missed_s = 0.0

    def now_s(self, clock_s: float, vehicle_s: float) -> float:
        if clock_s != self._clock_s:
            self._clock_s, self._counted_to_s = clock_s, vehicle_s + _CLOCK_LAG_S
        elif 0 < vehicle_s - self._counted_to_s < math.inf:
            self._missed_s += vehicle_s - self._counted_to_s
            self._counted_to_s = vehicle_s
        return clock_s + self._missed_s
